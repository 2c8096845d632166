"""Kernels that a method needs together are shared out among processes, which pass them on through the cache."""

import multiprocessing
import os
import sys
import threading
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from subprocess import DEVNULL, Popen

from .cache import BusyError, is_cached
from .compile import KERNELS, Kernel


@cache
def compile_together(package: str) -> None:
    """Compile those of a package's kernels that no other process is busy with.

    A run's workers share them out in this way. A process on its own starts a second one, if there is a core for it.
    """
    missing = _missing(package)
    if len(missing) > 1 and _can_start_helper():
        _start_helper(package)
    _compile_free(missing)


def kernels_of(package: str) -> list[Kernel]:
    """With the separate routines that they call."""
    import_module(package)
    own = (kernel for kernel in KERNELS if kernel.function.__module__.startswith(f"{package}."))
    return list(dict.fromkeys(part for kernel in own for part in kernel.with_separate_parts()))


def _missing(package: str) -> list[Kernel]:
    """The longest first, so that the processes finish at nearly the same time."""
    return sorted(filter(_is_missing, kernels_of(package)), key=lambda kernel: -kernel.contents.size)


def _is_missing(kernel: Kernel) -> bool:
    return not is_cached(kernel.contents.fingerprint)


def _compile_free(kernels: list[Kernel]) -> None:
    for kernel in filter(_is_missing, kernels):
        with suppress(BusyError):
            kernel.load(wait=False)


def _can_start_helper() -> bool:
    """Not in a worker, whose neighbours have the other cores; nor in a program that only embeds Python."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    is_python = Path(sys.executable or "").name.lower().startswith("python") and not hasattr(sys, "frozen")
    return cores > 1 and is_python and multiprocessing.parent_process() is None


def _start_helper(package: str) -> None:
    """It ends by itself within seconds. If it fails, its locks are freed and the caller compiles what is left."""
    command = [sys.executable, "-P", "-m", __name__, package]  # -P: import nothing from the working directory
    with suppress(OSError):
        helper = Popen(command, stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL)
        threading.Thread(target=helper.wait, daemon=True).start()


if __name__ == "__main__":
    _compile_free(_missing(sys.argv[1]))
