"""A part that several fleets use: who uses it, and what share of its demand each has."""

import random
from collections import Counter

import pytest

import optmodels

FLEETS = "fleet,assets,max_backorders\nCity,10,0.1\nCoast,30,0.1\nHill,5,0.1"


def uses_of(outcome, name):
    uses = outcome["problem"].tables["uses"]
    pairs = zip(uses.texts("part"), uses.texts("fleet"), strict=True)
    return dict(zip(pairs, uses.numbers(name).tolist(), strict=True))


@pytest.mark.parametrize(
    ("header", "flags"),
    [("Fleet", []), ("Where used", []), ("Parc", ["--column", "history.fleet=Parc"])],
)
def test_the_shares_from_a_ledger_are_those_of_a_plain_count(read, saved, tmp_path, header, flags):
    draw, counted, lines = random.Random(header), Counter(), [f"Part,Month,MvT,Qty,{header}"]
    for _ in range(200):
        part, count = draw.choice("AB"), draw.randint(1, 5)
        fleet = draw.choice(["City", "Coast", "Coast", "Hill"][: 4 if part == "A" else 3])
        kind, sign = draw.choice([(261, 1)] * 8 + [(262, -1), (101, 0)])
        lines.append(f"{part},2025-{draw.randint(1, 12):02},{kind},{count},{fleet}")
        counted[part, fleet] += sign * count
    saved("fleets.csv", FLEETS)
    saved("parts.csv", "Part,Price,TAT (days)\nA,100,30\nB,50,20")
    saved("history.csv", "\n".join(lines))
    totals = {part: sum(n for (its, _), n in counted.items() if its == part) for part in "AB"}
    shares = {pair: count / totals[pair[0]] for pair, count in counted.items()}
    assert uses_of(read(tmp_path, flags=flags), "share") == pytest.approx(shares)


@pytest.mark.parametrize("cell", ['"City, Coast"', "City; Coast", "city/COAST", "City + Coast"])
def test_a_cell_may_list_the_fleets_that_use_a_part(read, saved, tmp_path, cell):
    saved("fleets.csv", FLEETS)
    saved(
        "parts.csv", f"PNR,Price,TAT (days),MTBF (years),Where used\nA,9,30,2,{cell}\nB,9,30,1,Hill"
    )
    outcome = read(tmp_path)
    assert list(uses_of(outcome, "quantity")) == [("A", "City"), ("A", "Coast")]
    assert [part["demand_per_year"] for part in outcome["parts"]] == pytest.approx([40 / 2, 5])


def test_without_shares_the_demand_is_split_by_the_units_installed(read, saved, tmp_path):
    saved("fleets.csv", FLEETS)
    saved("parts.csv", "Part,Price,TAT (days),Annual usage\nA,100,365,10")
    saved("uses.csv", "Part,Fleet,QPA\nA,City,2\nA,Coast,1")
    fleets = optmodels.evaluate(read(tmp_path)["problem"]).measures["fleets"]
    # Without stock, a fleet's backorders are its demand in a lead time.
    assert [fleet["backorders"] for fleet in fleets] == pytest.approx([4, 6, 0])
