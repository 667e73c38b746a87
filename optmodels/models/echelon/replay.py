"""Replay a history in the simulator. Each period's units arrive at random times within it."""

from dataclasses import dataclass, replace

import numpy as np

from evaluators.arrays import Floats, Ints
from evaluators.echelon.simulation import Failures, ObservedPeriods, Recorded, RunTerms, simulate
from optmodels.core.problem import History
from optmodels.models.base import Simulation
from optmodels.models.common.demand import FLATTERING_REPLAY, first_replayed
from optmodels.models.echelon.demand import SiteDemand, by_history
from optmodels.models.echelon.instance import EchelonInstance


@dataclass(frozen=True)
class SiteReplay:
    instance: EchelonInstance
    history: History
    places: tuple[Ints, Ints]
    first: int
    """The periods before this one only fill the pipelines."""
    repair_times: str

    @classmethod
    def of(cls, instance: EchelonInstance, terms: Simulation) -> "SiteReplay":
        history = instance.problem.history
        past = None if history is None or not instance.demand.fit else history.quantities
        first = first_replayed(instance.problem, past, terms.length)
        assert history is not None and history.places  # noqa: PT018
        return cls(instance, history, history.places, first, terms.repair_times)

    @property
    def events(self) -> float:
        length = len(self.history.periods) * self.history.period_length
        return float(self._expected.sum() + self._drawn.sum() * length)

    @property
    def demand(self) -> SiteDemand:
        """The demand at the mean rates of the periods that are measured."""
        rate = self.instance.demand.rate.copy()
        rate[self.places] = (
            self._expected[:, self.first :].mean(axis=1) / self.history.period_length
        )
        return replace(self.instance.demand, rate=rate)

    @property
    def warnings(self) -> list[str]:
        is_partial = self._drawn.any() or np.isnan(self.history.quantities[:, self.first :]).any()
        partial = "Demand that has no history, or was not observed, is drawn at its fitted rate."
        return [partial] * bool(is_partial) + [FLATTERING_REPLAY] * (not self.first)

    def run(self, stock: Ints, random: np.random.Generator) -> ObservedPeriods:
        layout, past, length = (
            self.instance.layout,
            self.history.quantities,
            self.history.period_length,
        )
        counts = np.where(past == past, past, random.poisson(self._expected)).astype(np.int64)
        row, period = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), counts.shape[1])
        time = (period - self.first + random.random(len(period))) * length
        point = layout.as_filed(np.arange(stock.size).reshape(stock.shape))[self.places][row]
        order, measured = np.argsort(time), (counts.shape[1] - self.first) * length
        run = RunTerms(self.first * length, measured, 1, Failures.CONSTANT, self.repair_times)
        recorded = Recorded(time[order], point[order])
        return simulate(self.instance.network, stock, run, random, self._drawn, recorded)

    @property
    def _expected(self) -> Floats:
        """Each row's demand in each period: as observed, or else the fit's mean."""
        fitted = self.instance.demand.rate[self.places] * self.history.period_length
        return np.where(np.isnan(past := self.history.quantities), fitted[:, None], past)

    @property
    def _drawn(self) -> Floats:
        """The rates of the demand that has no history, and is drawn at random."""
        instance = self.instance
        return instance.layout.from_file(instance.demand.rate * ~by_history(instance.problem))
