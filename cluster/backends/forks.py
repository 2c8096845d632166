"""A process that loads the workers' modules while the driver loads its own, and from which workers are then forked.

They start in a tenth of a second instead of two, and share the memory of those modules.
"""

import atexit
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker

_ENVIRONMENT = {
    # A nanny sets these for a worker that it spawns, but they must be there before the libraries load.
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "PYTHONHASHSEED": "6640",
    # Or the server would import the user's own files from the working directory.
    "PYTHONSAFEPATH": "1",
}
_started = False


def start_fork_server(preload: str) -> None:
    """Only where forking is safe, and only in a fresh process: a program that has loaded Dask keeps its own ways."""
    global _started
    if sys.platform != "linux" or "distributed" in sys.modules:
        return
    from multiprocessing import forkserver

    added = {name: value for name, value in _ENVIRONMENT.items() if name not in os.environ}
    os.environ.update(added)
    with suppress(OSError), deaf_to_ctrl_c():
        forkserver.set_forkserver_preload([preload])
        forkserver.ensure_running()
        _started = True
        atexit.register(_kill, forkserver._forkserver)
    for name in added:
        del os.environ[name]


def _kill(server: object) -> None:
    """It would end by itself, but only after it has loaded everything and forked what it was asked for."""
    if pid := getattr(server, "_forkserver_pid", None):
        with suppress(OSError):
            os.kill(pid, signal.SIGKILL)


def has_fork_server() -> bool:
    return _started


@contextmanager
def deaf_to_ctrl_c() -> Iterator[None]:
    """A terminal sends Ctrl-C to the workers too. Started from here they never get it, and the driver stops them."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # which would otherwise unblock the signal as the first worker starts
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)
