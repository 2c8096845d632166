"""The `asiangrid` command: results on standard output, logs on standard error, and an exit status for scripts."""

import argparse
import gc
import logging
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from types import FrameType

from ..errors import RunError
from .arguments import make_parser

FAILED, BAD_INPUT, SIGNALLED = 1, 2, 128
_BAD_PATH = (FileNotFoundError, FileExistsError, IsADirectoryError, NotADirectoryError, PermissionError)

logger = logging.getLogger("asiangrid")


def console() -> int:
    """`main`, in a process of its own. Looking for garbage among the libraries would add a quarter to a short run."""
    gc.set_threshold(100_000)
    try:
        return main()
    finally:
        gc.freeze()  # Python looks once more as it exits


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    args = make_parser().parse_args(argv)
    try:
        with _as_a_command():
            return _execute(args)
    except KeyboardInterrupt as interrupt:
        number = signal.SIGTERM if isinstance(interrupt, _Terminated) else signal.SIGINT
        return _fail(f"stopped by {number.name}", SIGNALLED + number)


def _execute(args: argparse.Namespace) -> int:
    from asiangrid.pricing.inputs.errors import InputError

    try:
        if table := vars(args).get("trades") or vars(args).get("quotes"):
            from asiangrid.pricing.inputs.tables.reader import refuse_if_too_large

            refuse_if_too_large(table)
        status: int = getattr(import_module(f".commands.{args.module}", __package__), args.command)(args)
        sys.stdout.flush()
    except InputError as error:
        return _fail(f"error: {error}", BAD_INPUT)
    except RunError as error:
        return _fail(f"error: {error}", FAILED)
    except BrokenPipeError:
        # The reader left, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return SIGNALLED + 13  # SIGPIPE, which Windows does not name
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        return _fail(f"error: {cause}", BAD_INPUT if isinstance(error, _BAD_PATH) else FAILED)
    return status


def _fail(message: str, status: int) -> int:
    print(f"asiangrid: {message}", file=sys.stderr)
    return status


class _Format(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        level = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        return level + record.getMessage()


class _Terminated(KeyboardInterrupt):
    """SIGTERM, raised like Ctrl-C so that both unwind through the same clean-up."""


def _terminate(number: int, frame: FrameType | None) -> None:
    raise _Terminated


@contextmanager
def _as_a_command() -> Iterator[None]:
    """Log to standard error and take SIGTERM as an interrupt, until the command ends."""
    handler, level = logging.StreamHandler(sys.stderr), logger.level
    handler.setFormatter(_Format())
    previous = signal.signal(signal.SIGTERM, _terminate)
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
        logger.removeHandler(handler)
        logger.setLevel(level)
