"""An ordered map over independent pieces of work, on threads or on a cluster."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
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
"""Items that come from an iterator are read ahead by this many for each thread, which bounds the
memory. The threads get all items of a list at once, so that one slow item idles no other thread."""
RELEASE_AFTER = 0.5
"""Only a map that took this many seconds returns freed memory to the system afterwards. For a short
one, such as most pricing rounds, that would cost more than the work."""


@dataclass(frozen=True)
class Spreader:
    """A lazy, ordered `map` (an `evaluators.blocks.Spread`). A single item runs in the caller.

    If the function raises on a thread, the calls in progress finish first, so the caller may go on
    using the objects that they share. If the caller stops reading the values, nobody waits for
    them.
    """

    threads: int = 1
    scheduler: str | None = None
    deadline: Deadline | None = None
    """The map itself uses the deadline only to stop waiting for a cluster without workers."""

    @classmethod
    def of(cls, search: Search) -> "Spreader":
        return cls(search.threads, search.scheduler, search.deadline)

    def __call__(self, function: Callable[[Item], Value], items: Iterable[Item]) -> Iterator[Value]:
        known_count = len(items) if isinstance(items, Sized) else 0
        rest = iter(items)
        first = list(islice(rest, 2))
        items = chain(first, rest)
        if len(first) > 1 and self.scheduler is not None:
            yield from self._on_cluster(self.scheduler, function, items)
        elif len(first) > 1 and self.threads > 1:
            yield from self._on_threads(function, items, max(known_count, AHEAD * self.threads))
        else:
            yield from map(function, items)

    def _on_threads(
        self, function: Callable[[Item], Value], items: Iterable[Item], window: int
    ) -> Iterator[Value]:
        pool, started = ThreadPoolExecutor(self.threads, THREAD_NAME), time.monotonic()
        try:
            for future in _submitted_ahead((pool.submit(function, item) for item in items), window):
                yield future.result()
            pool.shutdown()
            if time.monotonic() - started > RELEASE_AFTER:
                release_memory()
        except Exception:
            pool.shutdown(cancel_futures=True)
            raise
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _on_cluster(
        self, address: str, function: Callable[[Item], Value], items: Iterable[Item]
    ) -> Iterator[Value]:
        """The function may hold a whole problem, so it is sent once, as the result of a task."""
        with cluster_at(address, self.deadline or Deadline()) as cluster:
            sent = cluster.submit(0, _identity, Sealed(function))
            futures = (cluster.submit(n, _call, sent, Sealed(item)) for n, item in enumerate(items))
            for future in _submitted_ahead(futures, AHEAD * len(cluster.places)):
                cluster.wait(future)
                yield from cluster.gather([future])


def _submitted_ahead(futures: Iterator[Any], window: int) -> Iterator[Any]:
    """Yield the futures in order, while keeping `window` of them submitted."""
    started = deque(islice(futures, window))
    while started:
        yield started.popleft()
        started.extend(islice(futures, 1))


def _identity(function: Sealed) -> Sealed:
    return function


def _call(function: Sealed, item: Sealed) -> Any:
    return function.contents(item.contents)
