"""A plan that keeps its limits, by changing one part at a time."""

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.compiled import kernel
from solvers.finish.core import Knapsack
from solvers.ties import TIE

PENALTIES = np.geomspace(1e-5, 1e9, 100)


def exchange(knapsack: Knapsack, choice: Ints | None = None) -> Ints | None:
    """One option per part that fits, if one is found: from the best options, or a better `choice`.

    Overrunning a limit gets ever dearer, so the changes that mend most for the least come first.
    """
    mending = choice is None
    choice = knapsack.start[:-1].copy() if choice is None else choice.copy()
    room = knapsack.room - np.bincount(
        knapsack.rows.ravel(), knapsack.load[choice].ravel(), len(knapsack.room)
    )
    for penalty in PENALTIES if mending else ():
        _sweep(knapsack, choice, room, min(penalty, 1.0), penalty)
        if penalty >= 1 and np.all(room >= 0):
            break
    if np.any(room < 0):
        return None
    for _ in range(20):
        if not _sweep(knapsack, choice, room, 1.0, 1e200):
            break
    return choice


@kernel
def _sweep(knapsack: Knapsack, choice: Ints, room: Floats, waste: float, penalty: float) -> bool:
    """Give each part in turn the option of least reduced cost + waste x unused worth + penalty x
    overrun. Returns whether any part changed."""
    start, rows, load, _, reduced, _, worth = knapsack
    changed = False
    for part in range(len(rows)):
        held = best = choice[part]
        best_gain = 0.0
        for option in range(start[part], start[part + 1]):
            gain, size = reduced[held] - reduced[option], reduced[held] + reduced[option]
            for place in range(rows.shape[1]):
                row = rows[part, place]
                before = room[row]
                after = before + (load[held, place] - load[option, place])
                gain += waste * worth[row] * (max(before, 0.0) - max(after, 0.0))
                gain += penalty * (min(after, 0.0) - min(before, 0.0))
                size += abs(before) + abs(after)
            if gain > best_gain * (1 + TIE) + TIE * size:
                best, best_gain = option, gain
        if best != held:
            for place in range(rows.shape[1]):
                room[rows[part, place]] += load[held, place] - load[best, place]
            choice[part], changed = best, True
    return changed
