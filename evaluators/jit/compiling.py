"""A kernel's machine code: compiled on its first call, or loaded from the cache."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numba

from evaluators.jit.cache import Entry, read_entry, write_entry
from evaluators.jit.signatures import signature_of
from evaluators.jit.sources import is_covered
from evaluators.jit.timing import STOPWATCH, announce_compile

ERROR_MODEL = "numpy"
"""A division by zero gives infinity or NaN, as in NumPy, so compiled code need not check for it."""

_LOCK = threading.Lock()


class Kernel:
    """A function that is compiled for the one signature that its annotations give."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.is_cached = False
        """Whether a later process will find the machine code on disk."""
        self._compiled: Any = None

    def run(self, *arguments: Any, **named: Any) -> Any:
        compiled = self._compiled or self.load()
        try:
            return compiled(*arguments, **named)
        except TypeError:  # No kernel raises this itself, so the arguments did not match.
            return self.for_other_types(*arguments, **named)

    @cached_property
    def for_other_types(self) -> Any:
        """Compiled anew in each process that passes, say, a read-only or a strided array."""
        return self._dispatcher(cache=False)

    def load(self) -> Any:
        """The compiled function. Where the cache cannot be used, it is compiled without it."""
        with _LOCK, STOPWATCH.running():
            if self._compiled is None and is_covered(self.function.__module__):
                # Numba raises a RuntimeError if it cannot write to the temporary folder.
                with (
                    suppress(OSError, RuntimeError),
                    TemporaryDirectory(prefix="optmodels-") as folder,
                ):
                    self._load_through(Path(folder))
            if self._compiled is None:
                announce_compile()
                self._compile(self._dispatcher(cache=False))
        return self._compiled

    def _load_through(self, folder: Path) -> None:
        """Let Numba cache in this empty folder, and copy its files from and to our cache."""
        name = f"{self.function.__module__}.{self.function.__qualname__}"
        stored = read_entry(name)
        if not stored:
            announce_compile()
        _unpack(stored, folder)
        with _numba_caching_in(folder):
            dispatcher = self._dispatcher(cache=True)
        self._compile(dispatcher)
        written = _pack(folder)
        self.is_cached = bool(written) and (written == stored or write_entry(name, written))

    def _dispatcher(self, cache: bool) -> Any:
        return numba.njit(self.function, cache=cache, nogil=True, error_model=ERROR_MODEL)

    def _compile(self, dispatcher: Any) -> None:
        dispatcher.compile(signature_of(self.function))
        dispatcher.disable_compile()  # So Numba never looks for the temporary folder again.
        self._compiled = dispatcher


@contextmanager
def _numba_caching_in(folder: Path) -> Iterator[None]:
    """Numba reads these settings as it decorates a function. The user's own are then restored."""
    config = numba.config
    before = config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES
    config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = str(folder), "UserProvidedCacheLocator"
    try:
        yield
    finally:
        config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = before


def _pack(folder: Path) -> Entry:
    files = [path for path in folder.rglob("*") if path.is_file()]
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def _unpack(entry: Entry, folder: Path) -> None:
    for name, content in entry.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
