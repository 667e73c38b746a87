"""Add a constraint of your own to the Pyomo master: the spares must fit on the shelves."""

from pathlib import Path

import pyomo.environ as pyo

import optmodels

volume = {"P1": 4, "P2": 6, "P3": 1, "P4": 5, "P5": 2, "P6": 1}


def shelf(model):
    used = sum(volume[part] * model.stock[part] for part in model.parts)
    model.shelf = pyo.Constraint(expr=used <= 176)


result = optmodels.solve(Path(__file__).with_name("rail.json"), extend=shelf)
print(result)
result.save("master.lp")
result.plot("convergence").savefig("convergence.png")
