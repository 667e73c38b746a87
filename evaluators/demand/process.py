"""Markov-modulated Poisson demand for many parts at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evaluators.arrays import Flags, Floats, Ints, positions_in, starts_of
from evaluators.demand.scenarios import Scenarios


@dataclass(frozen=True)
class Demand:
    """Each part's demand is Poisson at the rate of the state that its own Markov chain is in.

    Parts differ in their number of states, so rates and generators lie end to end.
    """

    states: Ints
    """The number of states of each part."""
    rates: Floats
    """The demand rate in each state, part after part."""
    generators: Floats
    """Each part's irreducible generator matrix, row after row, part after part."""
    scenarios: Scenarios | None = None
    """A part that has scenarios is not Poisson, and has one state with their mean rate. Only its
    demand in a fixed time is known, so none of its repairs may wait."""

    def __len__(self) -> int:
        return len(self.states)

    @cached_property
    def rate_start(self) -> Ints:
        """Where each part begins in `rates`, and where the last one ends."""
        return starts_of(self.states)

    @cached_property
    def generator_start(self) -> Ints:
        """Where each part begins in `generators`, and where the last one ends."""
        return starts_of(self.states**2)

    @property
    def has_scenarios(self) -> Flags:
        return np.zeros(len(self), bool) if self.scenarios is None else self.scenarios.given

    @classmethod
    def of_scenarios(cls, scenarios: Scenarios) -> "Demand":
        rates = scenarios.mean_rates
        return cls(np.ones(len(rates), np.int64), rates, 0 * rates, scenarios)

    @classmethod
    def joined(cls, pieces: Sequence["Demand"]) -> "Demand":
        """The parts of several demands, one after the other."""
        scenarios = None
        if counts := [piece.scenarios.chances.shape[1] for piece in pieces if piece.scenarios]:
            each = [piece.scenarios or Scenarios.none(len(piece), counts[0]) for piece in pieces]
            scenarios = Scenarios(*map(np.concatenate, zip(*each, strict=True)))
        return cls(
            np.concatenate([piece.states for piece in pieces]),
            np.concatenate([piece.rates for piece in pieces]),
            np.concatenate([piece.generators for piece in pieces]),
            scenarios,
        )

    def times(self, factor: Floats) -> "Demand":
        """Multiply the frequency of each part's demands, or orders, by its factor."""
        scenarios = self.scenarios
        if scenarios is not None:
            scenarios = scenarios._replace(rates=scenarios.rates * factor[:, None])
        rates = self.rates * factor.repeat(self.states)
        return Demand(self.states, rates, self.generators, scenarios)

    def take(self, parts: Ints | slice) -> "Demand":
        """The demand of the given parts, in that order. A run of them is not copied."""
        states, scenarios = self.states[parts], self.scenarios and self.scenarios.take(parts)
        if isinstance(parts, slice):
            ends = [parts.start, parts.stop]
            rates, generators = slice(*self.rate_start[ends]), slice(*self.generator_start[ends])
            return Demand(states, self.rates[rates], self.generators[generators], scenarios)
        return Demand(
            states,
            self.rates[positions_in(self.rate_start[parts], states)],
            self.generators[positions_in(self.generator_start[parts], states**2)],
            scenarios,
        )
