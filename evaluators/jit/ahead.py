"""Other processes that compile the kernels which a run will need later, into the cache on disk.

Numba compiles one function at a time in a process. Importing this does not load Numba.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress


class _Compilers:
    """They start only once a kernel is not in the cache, and take the last module first."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._is_cold = False
        self._waiting: list[str] = []
        self._taken: dict[str, threading.Event] = {}
        """Each event is set once no other process is at work on the module."""
        self._processes: list[subprocess.Popen[bytes]] = []
        self._lock = threading.Lock()

    def expect(self, modules: tuple[str, ...]) -> None:
        with self._lock:
            self._waiting += [m for m in modules if m not in self._waiting and m not in self._taken]
            self._start()

    def wait_for(self, module: str) -> None:
        with self._lock:
            self._is_cold = True
            if module not in self._taken:
                self._waiting = [other for other in self._waiting if other != module]
                self._taken[module] = threading.Event()
                self._taken[module].set()
            self._start()
        self._taken[module].wait()

    def end(self) -> None:
        with self._lock:
            self._most, self._waiting = 0, []
            processes = list(self._processes)
        for process in processes:
            process.kill()
            process.wait()

    def _start(self) -> None:
        while self._is_cold and self._waiting and len(self._processes) < self._most:
            try:
                process = subprocess.Popen(
                    [sys.executable, "-P", "-m", "evaluators.jit.warming"],
                    env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    bufsize=0,
                )
            except OSError:
                self._most = 0
                return
            self._processes.append(process)
            threading.Thread(target=self._feed, args=(process, self._take()), daemon=True).start()

    def _take(self) -> str:
        module = self._waiting.pop() if self._waiting else ""
        self._taken[module] = threading.Event()
        return module

    def _feed(self, process: "subprocess.Popen[bytes]", module: str) -> None:
        """What a process fails to compile is left to the run."""
        with suppress(OSError), process:
            while module and self._compiled(process, module):
                with self._lock:
                    module = self._take()
        with self._lock:
            self._processes.remove(process)

    def _compiled(self, process: "subprocess.Popen[bytes]", module: str) -> bool:
        assert process.stdin
        assert process.stdout
        try:
            process.stdin.write(f"{module}\n".encode())
            return bool(process.stdout.readline())
        finally:
            self._taken[module].set()


_running: list[_Compilers] = []


@contextmanager
def compiling_ahead(cores: int) -> Iterator[None]:
    """Within this block other processes may compile, on all these cores but one."""
    _running.append(compilers := _Compilers(cores - 1))
    try:
        yield
    finally:
        _running.remove(compilers)
        compilers.end()


def expect(*modules: str) -> None:
    """These modules' kernels are likely to be called. Other processes begin with the last."""
    for compilers in _running[-1:]:
        compilers.expect(modules)


def wait_for(module: str) -> None:
    """A kernel of this module is not in the cache. Afterwards it is, or nobody else compiles it."""
    for compilers in _running[-1:]:
        compilers.wait_for(module)
