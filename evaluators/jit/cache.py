"""Numba's cache on disk, made to notice every change to a kernel and to work from any install."""

import contextlib
import getpass
import hashlib
import os
import pickle
import tempfile
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np
from numba.core import caching, config, serialize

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


class _Storage(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (*caching.CompileResultCacheImpl._locator_classes, _TemporaryLocator)

    def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
        """With a checksum: Numba would run damaged machine code."""
        content = serialize.dumps(super().reduce(compiled))
        return hashlib.sha256(content).digest(), content

    def rebuild(self, context: Any, stored: tuple[bytes, bytes]) -> Any:
        checksum, content = stored
        if hashlib.sha256(content).digest() != checksum:
            raise ValueError("a cached kernel is damaged")
        return super().rebuild(context, pickle.loads(content))


class _KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """A full disk or a damaged file costs a compilation, never the run."""

    _impl_class = _Storage

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            compiled = super().load_overload(signature, context)
            if compiled is not None and tuple(compiled.signature.args) != tuple(signature):
                raise ValueError("two processes have given one file to different kernels")
        except Exception:
            compiled = None
            with contextlib.suppress(Exception):
                self.flush()
        if compiled is None:
            announce_compile()
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, compiled)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        """Numba watches only the kernel's own file, though it builds in callees and constants."""
        ingredients = repr([config.BOUNDSCHECK, *_ingredients(self._py_func, set())]).encode()
        return super()._index_key(signature, codegen), hashlib.sha256(ingredients).hexdigest()


class _NoCache(caching.NullCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> None:
        announce_compile()


def cache_for(function: Any) -> Any:
    """In `NUMBA_CACHE_DIR`, the install, the user's cache folder, a temporary one, or nowhere."""
    if not all(hasattr(caching.FunctionCache, name) for name in ("_index_key", "_impl_class")):
        return _NoCache()  # Numba's own key would miss changes, and so run stale code.
    try:
        return _KernelCache(function)
    except (RuntimeError, OSError):
        return _NoCache()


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
