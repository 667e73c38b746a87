"""Compiled kernels on disk, in a folder that is named by a hash of all that determines their code.

Numba's own cache cannot be shared safely: it watches only a kernel's own file, numbers its files
without a lock, and runs damaged machine code. So Numba only ever sees a temporary folder of one
process (see `compiling.py`). The files that it writes there are kept here as one *entry* for each
kernel, which has a checksum and is replaced atomically.
"""

import hashlib
import os
import pickle
import shutil
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import llvmlite
import llvmlite.binding as llvm
import numba
import numpy as np

from evaluators.jit.sources import ROOT, source_digest

Entry = dict[str, bytes]
"""The content of each file that Numba has written for one kernel, by its relative path."""

KEPT_FOLDERS = 8
"""In each location, the folders that were used least recently are deleted beyond this number."""
_NAME_LENGTH = 32
_CHECKSUM_LENGTH = hashlib.sha256().digest_size
_SETTINGS = (
    *("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "ENABLE_AVX"),
    *("DISABLE_INTEL_SVML", "DEBUGINFO_DEFAULT", "EXTEND_VARIABLE_LIFETIMES", "DEBUG_NRT"),
)
"""Numba's settings that change the machine code, besides those of the processor."""


def read_entry(kernel: str) -> Entry:
    """The first intact entry of this kernel in any location, or an empty one."""
    folder = folder_name()
    for location in _locations():
        with suppress(OSError):
            _require_trusted(location.lstat())
            with (location / folder / kernel).open("rb") as file:
                _require_trusted(os.fstat(file.fileno()))
                checksum, content = file.read(_CHECKSUM_LENGTH), file.read()
            if checksum == _checksum(folder, kernel, content):
                with suppress(OSError):  # A read-only location serves as well.
                    os.utime(location / folder)
                return pickle.loads(content)
    return {}


def write_entry(kernel: str, entry: Entry) -> bool:
    """Store the entry in the first location that takes it. Returns whether there was one."""
    folder, content = folder_name(), pickle.dumps(entry)
    for location in _locations():
        with suppress(OSError):
            for path in (location, location / folder):
                path.mkdir(mode=0o755, parents=True, exist_ok=True)
                _require_trusted(path.lstat())
            _replace(location / folder / kernel, _checksum(folder, kernel, content) + content)
            _delete_old_folders(location)
            return True
    return False


def folder_name() -> str:
    """A hash of the sources and their path, the versions, the processor and Numba's settings."""
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    settings = [getattr(numba.config, name, None) for name in _SETTINGS]
    key = source_digest(), str(ROOT), versions, _processor(), settings
    return hashlib.sha256(repr(key).encode()).hexdigest()[:_NAME_LENGTH]


def _processor() -> tuple[str, ...]:
    """The processor for which Numba compiles: this machine's, unless its settings name another."""
    name, features = numba.config.CPU_NAME, numba.config.CPU_FEATURES
    if features is None:
        with suppress(RuntimeError):  # On some systems LLVM cannot tell, and Numba then uses none.
            features = llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), llvm.get_host_cpu_name() if name is None else name, features


def _locations() -> Iterator[Path]:
    """`NUMBA_CACHE_DIR` or else the install, then the user's cache folder, then a temporary one."""
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR, "optmodels")
    else:
        yield Path(__file__).with_name("__pycache__") / "kernels"
    is_windows = sys.platform == "win32"
    with suppress(RuntimeError):  # The user has no home folder.
        named = os.environ.get("LOCALAPPDATA" if is_windows else "XDG_CACHE_HOME")
        yield Path(named or Path.home() / ".cache", "optmodels")
    with suppress(OSError):
        yield Path(tempfile.gettempdir(), "optmodels" if is_windows else f"optmodels-{os.getuid()}")


def _require_trusted(status: os.stat_result) -> None:
    """Entries are run as code, so refuse a file or folder that another user could have written.

    Root and the owner of the install are trusted, since they can change the program anyway.
    """
    if sys.platform != "win32":
        owners = os.getuid(), 0, Path(__file__).stat().st_uid
        if status.st_uid not in owners or status.st_mode & 0o022:
            raise PermissionError("another user could have written this")


def _checksum(folder: str, kernel: str, content: bytes) -> bytes:
    """It covers the names too, so that an entry is not valid under any other."""
    return hashlib.sha256(f"{folder}/{kernel}\n".encode() + content).digest()


def _replace(target: Path, content: bytes) -> None:
    """Write the file so that other processes see either all of it or none."""
    draft = target.with_name(uuid.uuid4().hex)
    try:
        with open(draft, "xb", opener=lambda path, flags: os.open(path, flags, 0o644)) as file:
            file.write(content)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _delete_old_folders(location: Path) -> None:
    with suppress(OSError):  # Another process is deleting them too.
        folders = location.glob("[0-9a-f]" * _NAME_LENGTH)
        for folder in sorted(folders, key=lambda folder: -folder.stat().st_mtime)[KEPT_FOLDERS:]:
            shutil.rmtree(folder, ignore_errors=True)
