"""Where compiled kernels are kept, and the lock that lets a machine compile each of them once."""

import getpass
import hashlib
import os
import platform
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import llvmlite.binding
import numba
import numpy as np
from filelock import FileLock, Timeout

_LOCK_SECONDS = 300
_SETTINGS = ("compile.py", "separate.py", "vectors.py")


@cache
def cache_folder() -> Path:
    """A writable folder named after the CPU, the libraries, and the sources here that set how kernels compile."""
    cpu = llvmlite.binding.get_host_cpu_name()
    digest = hashlib.sha256(f"{numba.__version__} {np.__version__} {sys.version} {platform.machine()}".encode())
    with suppress(RuntimeError):
        digest.update(llvmlite.binding.get_host_cpu_features().flatten().encode())
    here = Path(__file__).parent
    for source in (*(here / name for name in _SETTINGS), *sorted(here.glob("pipeline/*.py"))):
        digest.update(source.read_bytes())
    for root in _roots():
        folder = root / f"{cpu}-{digest.hexdigest()[:16]}"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return Path(tempfile.mkdtemp(prefix="asiangrid-"))


def _roots() -> Iterator[Path]:
    for variable in ("ASIANGRID_CACHE_DIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        if os.environ.get(variable):
            yield Path(os.environ[variable]) / "asiangrid"
    with suppress(RuntimeError):
        yield Path.home() / ".cache" / "asiangrid"
    with suppress(OSError, KeyError):
        # The cache is code, so a folder that another user made in the shared temporary folder is not trusted.
        private = Path(tempfile.gettempdir()) / f"asiangrid-{getpass.getuser()}"
        private.mkdir(mode=0o700, exist_ok=True)
        if not hasattr(os, "getuid") or private.lstat().st_uid == os.getuid():
            yield private


class BusyError(Exception):
    """Another process is compiling this kernel."""


def is_cached(fingerprint: str) -> bool:
    return any((cache_folder() / fingerprint).glob("*/*.nbc"))


@contextmanager
def caching(fingerprint: str, wait: bool = True) -> Iterator[None]:
    """Hold the machine-wide lock of one kernel, with numba's cache pointed at that kernel's own folder."""
    folder = cache_folder() / fingerprint
    lock = FileLock(folder.with_suffix(".lock"))
    try:
        lock.acquire(timeout=_LOCK_SECONDS if wait else 0)
    except Timeout:
        if not wait:
            raise BusyError from None
    except (OSError, NotImplementedError):
        pass  # without the lock, the worst case is compiling twice
    try:
        with numba.core.compiler_lock.global_compiler_lock:
            users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                yield
            finally:
                numba.config.CACHE_DIR = users_folder
    finally:
        lock.release()
