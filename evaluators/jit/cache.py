"""Numba's cache on disk, made to notice every change to a kernel and to work from any install."""

import contextlib
import getpass
import hashlib
import os
import pickle
import tempfile
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np
from numba.core import caching, config, serialize

from evaluators.jit.ahead import wait_for
from evaluators.jit.symbols import needed_symbols, provide
from evaluators.jit.timing import announce_compile


class _TemporaryLocator(caching.InTreeCacheLocator):  # type: ignore[misc]
    """The last resort, where neither the install nor the user's home can be written to."""

    def __init__(self, function: Any, file: str) -> None:
        super().__init__(function, file)
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        self._root = Path(tempfile.gettempdir(), f"optmodels-{user}")
        self._cache_path = str(self._root / self.get_suitable_cache_subpath(file))

    def ensure_cache_path(self) -> None:
        """Cached kernels are run, so refuse a folder that anyone else could have written to."""
        self._root.mkdir(mode=0o700, exist_ok=True)
        found = self._root.lstat()
        if hasattr(os, "getuid") and (found.st_uid != os.getuid() or found.st_mode & 0o077):
            raise PermissionError(f"{self._root} is not private")
        super().ensure_cache_path()


class _Unwritten:
    """A cache that another user has filled, as in an image, can still be read."""

    def ensure_cache_path(self) -> None:
        pass


class _Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes: tuple[type, ...] = (
        *caching.CompileResultCacheImpl._locator_classes,
        _TemporaryLocator,
    )

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._function = function

    @cached_property
    def version(self) -> bytes:
        """Numba watches only the kernel's own file, though it builds in callees and constants."""
        ingredients = [config.BOUNDSCHECK, *_ingredients(self._function, set())]
        return hashlib.sha256(repr(ingredients).encode()).digest()

    def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
        """With a checksum: Numba would run damaged machine code, or that of an older version."""
        content = serialize.dumps((needed_symbols(compiled), super().reduce(compiled)))
        return hashlib.sha256(self.version + content).digest(), content

    def rebuild(self, context: Any, stored: tuple[bytes, bytes]) -> Any:
        checksum, content = stored
        if hashlib.sha256(self.version + content).digest() != checksum:
            raise ValueError("a cached kernel is damaged")
        symbols, reduced = pickle.loads(content)
        provide(symbols, context)
        return super().rebuild(context, reduced)


class _ReadOnlyStorage(_Storage):
    _locator_classes = tuple(
        type(locator.__name__, (_Unwritten, locator), {})
        for locator in (caching.UserProvidedCacheLocator, caching.InTreeCacheLocator)
    )


class _Reader(caching.FunctionCache):  # type: ignore[misc]
    """A damaged file costs a compilation, never the run."""

    _impl_class: type = _ReadOnlyStorage

    def read(self, signature: Any, context: Any) -> Any:
        # Numba's `load_overload` first imports its whole compiler, which a warm run does not need.
        load: Any = getattr(self, "_load_overload", super().load_overload)
        try:
            compiled = load(signature, context)
            if compiled is not None and tuple(compiled.signature.args) != tuple(signature):
                raise ValueError("two processes have given one file to different kernels")
        except Exception:
            compiled = None
            with contextlib.suppress(Exception):
                self.flush()
        return compiled

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return super()._index_key(signature, codegen), self._impl.version


class _KernelCache(_Reader):
    _impl_class = _Storage
    is_kept = True
    """Until a kernel could not be written, as to a full disk."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        compiled = self.read(signature, context) or _prebuilt(self._py_func, signature, context)
        if compiled is None:
            announce_compile()
            wait_for(self._py_func.__module__)
            compiled = self.read(signature, context)
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception:
            self.is_kept = False


class _NoCache(caching.NullCache):  # type: ignore[misc]
    def __init__(self, function: Any = None) -> None:
        self._function = function
        self.is_kept = True

    def load_overload(self, signature: Any, context: Any) -> Any:
        compiled = self._function and _prebuilt(self._function, signature, context)
        if compiled is None:
            self.is_kept = False
            announce_compile()
        return compiled


def cache_for(function: Any) -> Any:
    """In `NUMBA_CACHE_DIR`, the install, the user's cache folder, a temporary one, or nowhere."""
    if not all(hasattr(caching.FunctionCache, name) for name in ("_index_key", "_impl_class")):
        return _NoCache()  # Numba's own key would miss changes, and so run stale code.
    try:
        return _KernelCache(function)
    except (RuntimeError, OSError):
        return _NoCache(function)


def _prebuilt(function: Any, signature: Any, context: Any) -> Any:
    """From `NUMBA_CACHE_DIR` or else the install, even if that cannot be written to."""
    try:
        return _Reader(function).read(signature, context)
    except Exception:
        return None


def _ingredients(function: Any, seen: set[Any]) -> Iterator[object]:
    """The code and the constants of a function and of all the kernels that it calls."""
    seen.add(function)
    yield function.__defaults__
    for code in _nested(function.__code__):
        yield code.co_code, code.co_names
        yield [constant for constant in code.co_consts if not isinstance(constant, CodeType)]
        for value in _named(code, function.__globals__):
            if isinstance(value, np.ndarray):
                yield value.shape, value.tobytes()
            elif isinstance(value, int | float | str | tuple | np.generic):
                yield value
            elif hasattr(value, "py_func") and value.py_func not in seen:
                yield from _ingredients(value.py_func, seen)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _named(code: CodeType, names: dict[str, Any]) -> Iterator[Any]:
    """The globals that the code mentions, and what it may take from those that are modules."""
    for value in map(names.get, code.co_names):
        if isinstance(value, ModuleType):
            yield from map(vars(value).get, code.co_names)
        else:
            yield value
