"""What every worker is set up with, whoever started it."""

import logging
import os
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module

from distributed import Client, Worker, WorkerPlugin
from threadpoolctl import threadpool_limits

from ..errors import RunError
from .fingerprint import fingerprint

logger = logging.getLogger("asiangrid")

SAME_CODE = "install the same asiangrid, with the same Python, on the scheduler and on every worker, and restart them"
_TOPIC = "asiangrid-log"
ANSWER_SECONDS = 10.0  # after which a run starts without the answer of a frozen worker


@contextmanager
def prepared_workers(client: Client, borrowed: bool) -> Iterator[None]:
    """Check the workers' code, hold their BLAS to one thread, and bring their log lines to this process.

    The workers of a `borrowed` cluster are afterwards left as they were found.
    """
    all_answered = check_code(client)
    client.subscribe_topic(_TOPIC, _log_here)
    _set_up(client, ANSWER_SECONDS if all_answered else ANSWER_SECONDS / 10)
    try:
        yield
    finally:
        if borrowed and client.status == "running":
            with suppress(Exception):  # the scheduler may be gone, and the reason for leaving matters more
                client.sync(client.scheduler.unregister_worker_plugin, name=_Setup.name, callback_timeout=2)
                client.unsubscribe_topic(_TOPIC)


def _set_up(client: Client, seconds: float) -> None:
    """Dask waits for every worker to take a plugin, and offers no time limit."""
    registered: Future[None] = Future()

    def register() -> None:
        try:
            client.register_plugin(_Setup(), name=_Setup.name)
            registered.set_result(None)
        except Exception as error:
            registered.set_exception(error)

    threading.Thread(target=register, name="asiangrid-setup", daemon=True).start()
    with suppress(OSError):  # the time is up, or a worker died
        registered.result(seconds)


def check_code(client: Client) -> bool:
    """Refuse a cluster on which any worker has other code. False if one does not answer; each task checks again."""
    try:
        answers = client.run(fingerprint, on_error="return", callback_timeout=ANSWER_SECONDS)
    except TimeoutError:
        return False
    for address, answer in answers.items():
        # A worker that cannot be reached has died, which the scheduler deals with.
        if answer != fingerprint() and not isinstance(answer, OSError):
            raise RunError(f"the worker at {address} {other_code(answer)}")
    return True


def other_code(theirs: object, ours: str = fingerprint()) -> str:
    return f"runs other code than the driver (fingerprint {theirs}, not {ours}); {SAME_CODE}"


def _process() -> tuple[str, int]:
    return socket.gethostname(), os.getpid()


def _log_here(event: tuple[float, tuple[int, str]]) -> None:
    _, (level, text) = event
    logger.log(level, "%s", text)


def _warm_up(worker: Worker) -> None:
    """Load what the first task would wait for: our modules, and numba's registry of implementations."""
    if worker.state.executing_count:
        return
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.registry import cpu_target

    import_module("asiangrid.grids.store")
    with global_compiler_lock:
        cpu_target.target_context.refresh()


class _Forward(logging.Handler):
    def __init__(self, worker: Worker) -> None:
        super().__init__(logging.INFO)
        self._worker = worker

    def emit(self, record: logging.LogRecord) -> None:
        self._worker.log_event(_TOPIC, (record.levelno, record.getMessage()))


class _Setup(WorkerPlugin):  # type: ignore[misc]
    name = "asiangrid"  # fixed, so that one left behind by a killed driver is replaced by the next

    def __init__(self) -> None:
        self._driver = _process()

    def setup(self, worker: Worker) -> None:
        self._undo = ExitStack()
        if _process() == self._driver:  # a worker in a thread shares the driver's logger and libraries
            return
        # Dask owns the cores. A nanny sets this before any library loads; a bare worker has only the call below.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        self._undo.enter_context(threadpool_limits(1))
        handler = _Forward(worker)
        self._undo.callback(logger.setLevel, logger.level)
        self._undo.callback(logger.removeHandler, handler)
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
        worker.loop.call_later(0.01, _warm_up, worker)  # once the driver has its answer and is busy with the store

    def teardown(self, worker: Worker) -> None:
        self._undo.close()
