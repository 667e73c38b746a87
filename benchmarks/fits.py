"""Each fit on three public histories: its promise, and its cost for the same replayed backorders.

The files are not part of the project. `--data` names the folder that holds `raf.csv`,
`refinery.xls` and `carparts.csv`; docs/benchmarks.md says where they come from.
"""

from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

import optmodels
from benchmarks.measure import parser, print_table
from benchmarks.rival_fits import as_the_fit, syntetos_boylan, willemain

PROMISES = (0.01, 0.04, 0.15)
LADDER = (1e-6, 1e-4, 0.001, 0.003, 0.006, 0.01, 0.015, 0.025, 0.04, 0.06, 0.1, 0.15, 0.2, 0.3, 0.5)
"""Shares of the mean pipeline. The cost between two of them is interpolated in logarithms."""
REFINERY = {"lead_time_unit": "day", "history_skip": "1997-11", "history_returns": "ignore"}
FILES = {
    "raf.csv": ({}, 60),
    "refinery.xls": (REFINERY, 37),
    "carparts.csv": ({"parts.price": 1, "parts.lead_time": "2 months"}, 36),
}
"""The settings that each needs, and the months that a fit sees."""
RIVALS = {"Syntetos-Boylan": syntetos_boylan, "Willemain": willemain}
MONTHS = [f"{2000 + month // 12}-{month % 12 + 1:02}" for month in range(120)]


class Outcome(NamedTuple):
    cost: float
    replayed: float
    ratio: float
    units: int
    warned: bool
    fit: str


@dataclass(frozen=True)
class Split:
    """Whole months of lead time, complete series, and nothing owned."""

    lead_time: np.ndarray
    price: np.ndarray
    history: np.ndarray
    seen: int

    @classmethod
    def of(cls, file: Path) -> "Split":
        settings, seen = FILES[file.name]
        problem = optmodels.load(file, set=settings, yes=True)
        parts, history = problem.tables["parts"], problem.history.quantities
        history = history[:, ~np.isnan(history).all(axis=0)]
        kept, months = ~np.isnan(history).any(axis=1), parts.numbers("lead_time")
        months = np.maximum(np.round(months / problem.history.period_length), settings is REFINERY)
        return cls(months[kept], parts.numbers("price")[kept], history[kept], seen)

    @cached_property
    def problem(self) -> optmodels.Problem:
        """It has none of the later months."""
        rows = zip(self.lead_time, self.price, self.history[:, : self.seen].tolist(), strict=True)
        parts = [
            {"part": f"P{part}", "lead_time": time, "price": price}
            | dict(zip(MONTHS, past, strict=False))
            for part, (time, price, past) in enumerate(rows)
        ]
        return optmodels.load({"settings": {"time_unit": "month"}, "parts": parts})

    def outcomes(self, fit: str, shares: tuple[float, ...]) -> dict[float, Outcome]:
        past, rival = self.history[:, : self.seen], RIVALS.get(fit)
        problem = self.problem.with_setting("fit", "poisson" if rival else fit)
        problem = problem.with_setting("beyond_history", "allow")  # To see such promises fail.
        with as_the_fit(rival(past, self.lead_time), self.lead_time) if rival else nullcontext():
            limits = {share: share * past.mean(axis=1) @ self.lead_time for share in shares}
            return {
                share: self._replayed(optmodels.solve(problem.with_setting("max_backorders", most)))
                for share, most in limits.items()
            }

    def _replayed(self, result: optmodels.Result) -> Outcome:
        stock, before = np.array(result.plan.columns["stock"]), self.history.cumsum(axis=1)
        ends = np.arange(self.seen, self.history.shape[1])
        starts = ends - self.lead_time.astype(int)[:, None]
        away = before[:, ends] - np.take_along_axis(before, starts.clip(0), 1) * (starts >= 0)
        replayed = float(np.maximum(away - stock[:, None], 0).sum(axis=0).mean())
        return Outcome(
            result.objective,
            replayed,
            replayed / max(result.measures["backorders"], 1e-9),
            int(stock[self.price > 0].sum()),
            has_warned(result),
            result.measures["fit"],
        )


def has_warned(result: optmodels.Result) -> bool:
    return any("history can support" in w or "far fewer backorders" in w for w in result.warnings)


def saving(ladder: dict[float, Outcome], other: Outcome) -> str:
    """Of money, for the other's replayed backorders."""
    points = np.log(sorted((each.replayed, each.cost) for each in ladder.values() if each.cost))
    if not points[0, 0] <= (wanted := np.log(other.replayed)) <= points[-1, 0]:
        return "out of reach"
    return f"{1 - np.exp(np.interp(wanted, *points.T)) / other.cost:.1%}"


def rows(folder: Path) -> Iterator[list[object]]:
    for name in FILES:
        split = Split.of(folder / name)
        predictive = split.outcomes("predictive", PROMISES)
        for fit in ("predictive", "auto", "poisson", *RIVALS):
            ladder = predictive if fit == "predictive" else split.outcomes(fit, LADDER)
            for share, other in predictive.items():
                own = ladder[share]
                label = f"auto: {own.fit}" if fit == "auto" else fit
                saved = "" if own is other else saving(ladder, other)
                warned = "" if fit in RIVALS else "yes" if own.warned else "no"
                units = own.units / other.units
                yield [name, label, f"{share:.0%}", own.cost, own.ratio, warned, saved, units]


def main() -> None:
    arguments = parser(__doc__, "data")
    if (folder := arguments.parse_args().data) is None:
        arguments.error("give --data DIR")
    headings = ["file", "fit", "promise", "cost", "replayed / promised", "warned", "saves", "units"]
    print_table(headings, rows(folder))


if __name__ == "__main__":
    main()
