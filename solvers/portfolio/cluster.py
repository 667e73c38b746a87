"""Blocks of parts on the workers of a Dask cluster.

Each block is sent once. What a task keeps stays on its worker as the input of the next task, so
the scheduler knows how everything was made, and makes again whatever a dead worker held.
"""

import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from operator import itemgetter
from typing import Any

from solvers.portfolio.problem import Pricer
from solvers.portfolio.workers import Answer, Argument, Task, Workers
from solvers.result import NoPlanError
from solvers.search.meter import Meter
from solvers.search.terms import Deadline

CONNECT_SECONDS = 5
POLL_SECONDS = 0.5
IDLE_SECONDS = 30
"""How long a cluster may be without any worker."""


class _ClusterWorkers:
    def __init__(self, client: Any, blocks: Sequence[Pricer], deadline: Deadline) -> None:
        self._client, self._deadline = client, deadline
        workers = workers_of(client, deadline)
        self._homes = [workers[block % len(workers)] for block in range(len(blocks))]
        # Scattered data would die with its worker; the argument of a task does not.
        self._states = [
            self._submit(place, _opened, _Sealed(block)) for place, block in enumerate(blocks)
        ]

    def each(
        self, task: Task[Argument, Answer], arguments: Sequence[Argument], meter: Meter
    ) -> list[Answer]:
        states = [
            self._submit(place, _step, state, _Sealed((task, argument)))
            for place, (state, argument) in enumerate(zip(self._states, arguments, strict=True))
        ]
        answers = [self._submit(place, itemgetter(2), state) for place, state in enumerate(states)]
        self._wait(answers, meter)
        self._states = states
        try:
            return list(self._client.gather(answers))
        except (ImportError, AttributeError) as error:
            raise NoPlanError(
                f"A worker could not run the work ({error}). "
                "Install the same version of optmodels on every machine of the cluster."
            ) from error

    def _submit(self, place: int, function: Any, *arguments: Any) -> Any:
        return self._client.submit(
            function,
            *arguments,
            key=f"optmodels-{uuid.uuid4().hex}",
            workers=[self._homes[place]],
            allow_other_workers=True,
        )

    def _wait(self, futures: list[Any], meter: Meter) -> None:
        for future in futures:
            while not future.done():
                meter.charge()
                try:
                    future.exception(timeout=POLL_SECONDS)
                except TimeoutError:
                    workers_of(self._client, self._deadline)


class _Sealed:
    """Keeps Dask from searching the contents for its own objects, and from rebuilding them."""

    def __init__(self, contents: Any) -> None:
        self.contents = contents


def _opened(block: _Sealed) -> tuple[Pricer, None, None]:
    return block.contents, None, None


def _step(state: tuple[Pricer, Any, Any], work: _Sealed) -> tuple[Pricer, Any, Any]:
    (block, kept, _), (task, argument) = state, work.contents
    kept, answer = task(block, kept, argument)
    return block, kept, answer


def workers_of(client: Any, deadline: Deadline) -> list[str]:
    end = time.monotonic() + IDLE_SECONDS
    while not (workers := sorted(client.nthreads())):
        if time.monotonic() > end or deadline.passed():
            address = client.scheduler.address
            raise NoPlanError(f"The cluster has no workers. Start one: dask worker {address}")
        time.sleep(0.1)
    return workers


@contextmanager
def cluster_workers(
    blocks: Sequence[Pricer], address: str, deadline: Deadline
) -> Iterator[Workers]:
    with cluster_client(address) as client:
        yield _ClusterWorkers(client, blocks, deadline)


@contextmanager
def cluster_client(address: str) -> Iterator[Any]:
    try:
        from distributed import Client, KilledWorker
        from distributed.client import FutureCancelledError
    except ImportError as error:
        raise NoPlanError("A cluster needs Dask: pip install 'optmodels[cluster]'") from error
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise NoPlanError(
            f"No Dask scheduler answers at {address}. Check the address, or start one with "
            "`dask scheduler`; without --scheduler the work runs on this machine."
        ) from error
    with client:
        try:
            yield client
        except (OSError, FutureCancelledError, KilledWorker) as error:
            raise NoPlanError(f"The cluster at {address} failed: {error}") from error
