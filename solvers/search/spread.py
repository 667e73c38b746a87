"""An ordered map over independent pieces of work, on threads or on a cluster."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, TypeVar

from solvers.search.cluster import Sealed, cluster_at
from solvers.search.terms import Deadline, Search
from solvers.search.threads import THREAD_NAME, release_memory

Item = TypeVar("Item")
Value = TypeVar("Value")

AHEAD = 2
"""So many items for each thread are under way at a time, which bounds the memory."""


@dataclass(frozen=True)
class Spreader:
    """The `Spread` of a run. A single item is not worth sending anywhere.

    Where the values are not read to their end, nobody waits for the work that is under way.
    """

    threads: int = 1
    scheduler: str | None = None
    deadline: Deadline | None = None
    """It ends only the wait for a cluster that has no workers."""

    @classmethod
    def of(cls, search: Search) -> "Spreader":
        return cls(search.threads, search.scheduler, search.deadline)

    def __call__(self, function: Callable[[Item], Value], items: Iterable[Item]) -> Iterator[Value]:
        rest = iter(items)
        first = list(islice(rest, 2))
        items = chain(first, rest)
        if len(first) > 1 and self.scheduler is not None:
            yield from self._on_cluster(self.scheduler, function, items)
        elif len(first) > 1 and self.threads > 1:
            yield from self._on_threads(function, items)
        else:
            yield from map(function, items)

    def _on_threads(
        self, function: Callable[[Item], Value], items: Iterable[Item]
    ) -> Iterator[Value]:
        pool = ThreadPoolExecutor(self.threads, THREAD_NAME)
        try:
            for future in _ahead((pool.submit(function, item) for item in items), self.threads):
                yield future.result()
            pool.shutdown()
            release_memory()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _on_cluster(
        self, address: str, function: Callable[[Item], Value], items: Iterable[Item]
    ) -> Iterator[Value]:
        """The function may hold a whole problem, so it is sent once."""
        with cluster_at(address, self.deadline or Deadline()) as cluster:
            sent = cluster.submit(0, _kept, Sealed(function))
            futures = (cluster.submit(n, _call, sent, Sealed(item)) for n, item in enumerate(items))
            for future in _ahead(futures, len(cluster.places)):
                cluster.wait(future)
                yield from cluster.gather([future])


def _ahead(futures: Iterator[Any], threads: int) -> Iterator[Any]:
    started = deque(islice(futures, AHEAD * threads))
    while started:
        yield started.popleft()
        started.extend(islice(futures, 1))


def _kept(function: Sealed) -> Sealed:
    return function


def _call(function: Sealed, item: Sealed) -> Any:
    return function.contents(item.contents)
