"""The connection to a Dask cluster."""

import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from solvers.result import NoPlanError
from solvers.search.terms import Deadline

CONNECT_SECONDS = 5
POLL_SECONDS = 0.5
IDLE_SECONDS = 30
"""How long to wait for a cluster that has no workers."""


class Cluster:
    """Submits tasks to chosen workers. If a worker dies, Dask recomputes the results it held."""

    def __init__(self, client: Any, deadline: Deadline) -> None:
        self.client, self._deadline = client, deadline
        threads = self._wait_for_workers()
        turns = sorted((turn, worker) for worker in threads for turn in range(threads[worker]))
        self.places = [worker for _, worker in turns]
        """Each worker's address, once for each of its threads."""

    def submit(self, place: int, function: Callable[..., Any], *arguments: Any) -> Any:
        """Return the task's future. Tasks with the same `place` go to one worker while it lives."""
        return self.client.submit(
            function,
            *arguments,
            key=f"optmodels-{uuid.uuid4().hex}",
            workers=[self.places[place % len(self.places)]],
            allow_other_workers=True,
        )

    def wait(self, future: Any, check: Callable[[], object] = lambda: None) -> None:
        """Wait for the future. `check` is called at each poll, and may raise to end the wait."""
        while not future.done():
            check()
            try:
                future.exception(timeout=POLL_SECONDS)
            except TimeoutError:
                self._wait_for_workers()

    def gather(self, futures: list[Any]) -> list[Any]:
        try:
            return list(self.client.gather(futures))
        except (ImportError, AttributeError) as error:
            raise NoPlanError(
                f"A worker could not run the work ({error}). "
                "Install the same version of optmodels on every machine of the cluster."
            ) from error

    def _wait_for_workers(self) -> dict[str, int]:
        """Return the number of threads of each worker, as soon as there is a worker."""
        end = time.monotonic() + IDLE_SECONDS
        while not (threads := self.client.nthreads()):
            if time.monotonic() > end or self._deadline.passed():
                address = self.client.scheduler.address
                raise NoPlanError(f"The cluster has no workers. Start one: dask worker {address}")
            time.sleep(0.1)
        return threads


class Sealed:
    """Keeps Dask from searching the contents for its own objects, and from rebuilding them.

    Send data sealed, as the argument of a task: data sent by `scatter` is lost when its worker
    dies.
    """

    def __init__(self, contents: Any) -> None:
        self.contents = contents


@contextmanager
def cluster_at(address: str, deadline: Deadline) -> Iterator[Cluster]:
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
    try:
        yield Cluster(client, deadline)
    except (OSError, FutureCancelledError, KilledWorker) as error:
        raise NoPlanError(f"The cluster at {address} failed: {error}") from error
    finally:
        client.close()
