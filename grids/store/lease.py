"""One driver a store: a claim file, kept fresh by a heartbeat.

A driver writes its claim and then looks for others, so of two that start together at least one sees the other.
Clocks are never compared: a claim from another machine is dead when it has not changed for a while.
"""

import json
import logging
import os
import random
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from asiangrid.pricing.inputs.errors import InputError

from .files import LEDGER, Files

logger = logging.getLogger("asiangrid")

CLAIMS = f"{LEDGER}/claims"
HEARTBEAT_SECONDS = 2.0
EXPIRY_SECONDS = 10 * HEARTBEAT_SECONDS  # so that a slow disk does not pass for a dead driver


class ClaimLost(OSError):
    """The store is no longer this run's, or this process sees some other disk."""


class _Driver(NamedTuple):
    """What a claim file holds."""

    host: str
    machine: str
    pid: int
    started: float
    beat: int


@contextmanager
def lease(files: Files) -> Iterator[str]:
    """Hold the store, and give the token by which workers check that it is still held."""
    token = uuid.uuid4().hex
    stop = threading.Event()
    hasty = files.patient(0)  # a missed beat does no harm, and a claim that is left behind expires
    beating = (held_by(hasty, token), token, stop)
    heartbeat = threading.Thread(target=_beat, args=beating, name="asiangrid-lease", daemon=True)
    try:
        _acquire(files, token)
        heartbeat.start()
        yield token
    finally:
        stop.set()
        if heartbeat.is_alive():
            heartbeat.join()
        with suppress(OSError):
            hasty.delete(f"{CLAIMS}/{token}")


def is_held(files: Files, token: str) -> bool:
    return files.read(f"{CLAIMS}/{token}") is not None


def held_by(files: Files, token: str) -> Files:
    """The same files, which raise ClaimLost rather than change once this claim is gone."""

    def check() -> None:
        if not is_held(files, token):
            raise ClaimLost(f"{files.location} was removed, or taken over by another run")

    return files.fenced(check)


def holder(files: Files) -> str | None:
    """Who claims the store, without waiting to learn whether a driver on another machine is alive."""
    claims = (_parse(text) for text in _claims(files).values())
    return next((_describe(claim) for claim in claims if _is_alive(claim) is not False), None)


def _acquire(files: Files, token: str) -> None:
    while True:
        for rival, text in _claims(files).items():
            _wait_until_dead(files, rival, text)
            files.delete(f"{CLAIMS}/{rival}")
        try:
            files.write(f"{CLAIMS}/{token}", _claim_text(beat=0))
        except FileNotFoundError:  # its draft was discarded, if a rival has just won
            if not _claims(files):
                raise
        if set(_claims(files)) == {token}:
            files.discard_drafts()
            if set(_claims(files)) == {token}:  # one of those drafts may have been a frozen driver's heartbeat
                return
        files.delete(f"{CLAIMS}/{token}")
        time.sleep(random.uniform(0.05, 0.5))


def _wait_until_dead(files: Files, token: str, text: bytes) -> None:
    claim = _parse(text)
    alive = _is_alive(claim)
    if claim and alive and claim.beat == 0:
        time.sleep(random.uniform(0.05, 0.5))  # it may be a rival that is about to step back
        alive = is_held(files, token)
    if alive is None:
        logger.info("waiting up to %.0f s to see whether %s is still running", EXPIRY_SECONDS, _describe(claim))
        deadline = time.monotonic() + EXPIRY_SECONDS
        while (latest := files.read(f"{CLAIMS}/{token}")) == text and time.monotonic() < deadline:
            time.sleep(HEARTBEAT_SECONDS / 4)
        alive = latest not in (text, None)
    if alive:
        raise InputError(f"{files.location} is in use by {_describe(claim)}; wait for that run to end, or stop it")


def _is_alive(claim: _Driver | None) -> bool | None:
    """None when only the heartbeat can tell."""
    if claim is None or claim.machine != _machine() or claim.pid == os.getpid():
        return None
    try:
        process = psutil.Process(claim.pid)
        # A process id is reused, so the start time must match too.
        return bool(process.status() != psutil.STATUS_ZOMBIE and abs(_started(process) - claim.started) < 2)
    except psutil.NoSuchProcess:
        return False
    except psutil.Error:
        return None


def _beat(files: Files, token: str, stop: threading.Event) -> None:
    beat = 0
    while not stop.wait(HEARTBEAT_SECONDS):
        beat += 1
        try:
            files.rewrite(f"{CLAIMS}/{token}", _claim_text(beat))
        except ClaimLost:
            return
        except OSError:  # the workers report a store that cannot be written
            continue


def _claim_text(beat: int) -> bytes:
    me = psutil.Process()
    return json.dumps(_Driver(socket.gethostname(), _machine(), me.pid, _started(me), beat)._asdict()).encode()


def _claims(files: Files) -> dict[str, bytes]:
    found = {token: files.read(f"{CLAIMS}/{token}") for token in files.names(CLAIMS) if token.isalnum()}
    return {token: text for token, text in found.items() if text is not None}


def _parse(text: bytes) -> _Driver | None:
    try:
        claim = json.loads(text)
        return _Driver(*(claim[key] for key in _Driver._fields))
    except (ValueError, LookupError, TypeError):
        return None


def _describe(claim: _Driver | None) -> str:
    return f"process {claim.pid} on {claim.host}" if claim else "an unknown process"


def _started(process: psutil.Process) -> float:
    """Seconds after boot, which setting the clock does not change."""
    return float(process.create_time() - psutil.boot_time())


def _machine() -> str:
    """Equal for two processes only if they see the same process ids; containers may share a host name."""
    parts = [socket.gethostname()]
    with suppress(OSError):
        parts += [
            Path("/proc/sys/kernel/random/boot_id").read_text().strip(),
            str(Path("/proc/self/ns/pid").readlink()),
        ]
    return " ".join(parts)
