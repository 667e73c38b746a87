"""Blocks of parts on the workers of a Dask cluster.

Each block is sent once. What a task keeps stays on its worker as the input of the next task, so
the scheduler can make it again.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from operator import itemgetter
from typing import Any

from solvers.portfolio.problem import Block
from solvers.portfolio.workers import Answer, Argument, Task, Workers
from solvers.search.cluster import Cluster, Sealed, cluster_at
from solvers.search.meter import Meter
from solvers.search.terms import Deadline


class _ClusterWorkers:
    def __init__(self, cluster: Cluster, blocks: Sequence[Block]) -> None:
        self._cluster = cluster
        self._states = [
            cluster.submit(place, _opened, Sealed(block)) for place, block in enumerate(blocks)
        ]

    def each(
        self, task: Task[Argument, Answer], arguments: Sequence[Argument], meter: Meter
    ) -> list[Answer]:
        submit = self._cluster.submit
        states = [
            submit(place, _step, state, Sealed((task, argument)))
            for place, (state, argument) in enumerate(zip(self._states, arguments, strict=True))
        ]
        answers = [submit(place, itemgetter(2), state) for place, state in enumerate(states)]
        for answer in answers:
            self._cluster.wait(answer, meter.charge)
        self._states = states
        return self._cluster.gather(answers)


def _opened(block: Sealed) -> tuple[Block, None, None]:
    return block.contents, None, None


def _step(state: tuple[Block, Any, Any], work: Sealed) -> tuple[Block, Any, Any]:
    (block, kept, _), (task, argument) = state, work.contents
    kept, answer = task(block, kept, argument)
    return block, kept, answer


@contextmanager
def cluster_workers(blocks: Sequence[Block], address: str, deadline: Deadline) -> Iterator[Workers]:
    with cluster_at(address, deadline) as cluster:
        yield _ClusterWorkers(cluster, blocks)
