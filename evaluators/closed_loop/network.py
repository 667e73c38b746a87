"""The closed-loop system, a plan for it, and what every evaluator reports."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evaluators.arrays import Floats, Ints


@dataclass(frozen=True)
class Base:
    """A site that runs machines, repairs a share of their failures and sends the rest away."""

    machines: int
    failure_rate: float
    repair_rate: float
    local_repair: float
    transport_time: float = 0.0

    @property
    def demand(self) -> float:
        """Failures per unit of time while every machine runs."""
        return self.machines * self.failure_rate


@dataclass(frozen=True)
class RepairNetwork:
    """A depot and its bases. Arrays over sites hold the depot first, then the bases."""

    depot_repair_rate: float
    bases: tuple[Base, ...]

    @cached_property
    def weights(self) -> Floats:
        """Each base's share of the total availability: its share of the demand."""
        demand = np.array([base.demand for base in self.bases], dtype=np.float64)
        return np.asarray(demand / demand.sum())

    def repair_load(self, working: Floats) -> Floats:
        """Repairers kept busy at each site when so many machines work at each base."""
        failures = working * [base.failure_rate for base in self.bases]
        local = failures * [base.local_repair for base in self.bases]
        repairs = np.append((failures - local).sum(), local)
        return repairs / [self.depot_repair_rate, *(base.repair_rate for base in self.bases)]


@dataclass(frozen=True)
class Plan:
    """Spares and repairers at each site."""

    stock: Ints
    repairers: Ints


@dataclass(frozen=True)
class LoopPerformance:
    """Long-run measures of a plan.

    Attributes:
        total: The bases' availabilities, weighted by their demand.
        availability: For each base, the probability that all its machines run.
        working: For each base, the expected number of machines that run.
        utilisation: For each site, the share of its repairers' time that is spent repairing.
    """

    total: float
    availability: Floats
    working: Floats
    utilisation: Floats


def performance(
    network: RepairNetwork, plan: Plan, availability: Floats, working: Floats
) -> LoopPerformance:
    """Complete the bases' measures: in the long run a shop repairs all that it is sent."""
    availability = np.clip(availability, 0.0, 1.0)
    utilisation = network.repair_load(working) / np.maximum(plan.repairers, 1)
    total = min(float(network.weights @ availability), 1.0)
    return LoopPerformance(total, availability, working, np.minimum(utilisation, 1.0))
