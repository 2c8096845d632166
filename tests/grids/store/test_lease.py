import json
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from asiangrid.grids.store import lease as lease_module
from asiangrid.grids.store.files import Files
from asiangrid.grids.store.lease import CLAIMS, holder, is_held, lease
from asiangrid.pricing import InputError


@pytest.fixture
def files(path, monkeypatch):
    monkeypatch.setattr(lease_module, "HEARTBEAT_SECONDS", 0.05)
    return Files.at(path)


def plant(files, **changes):
    """Leave a claim like this process's own, as a driver that was killed would."""
    with lease(files) as token:
        claim = json.loads(files.read(f"{CLAIMS}/{token}"))
    files.write(f"{CLAIMS}/planted", json.dumps(claim | {"beat": 5} | changes).encode())


def test_a_live_process_here_is_refused_and_a_dead_one_is_taken_over_without_waiting(files, monkeypatch):
    monkeypatch.setattr(lease_module, "EXPIRY_SECONDS", 3600)
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as other:
        plant(files, pid=other.pid, started=psutil.Process(other.pid).create_time() - psutil.boot_time())
        assert f"process {other.pid}" in holder(files)
        with pytest.raises(InputError, match=f"in use by process {other.pid}"), lease(files):
            pass
        other.kill()
    assert holder(files) is None
    with lease(files) as token:
        assert files.names(CLAIMS) == [token]
    assert files.names(CLAIMS) == []


def test_a_reused_process_id_is_not_mistaken_for_the_driver(files, monkeypatch):
    monkeypatch.setattr(lease_module, "EXPIRY_SECONDS", 3600)
    plant(files, pid=psutil.Process().ppid(), started=-100.0)
    with lease(files):
        assert not is_held(files, "planted")


def test_a_claim_from_elsewhere_is_refused_while_its_heart_beats(files, monkeypatch):
    machines = {"asiangrid-lease": "elsewhere"}
    monkeypatch.setattr(lease_module, "_machine", lambda: machines.get(threading.current_thread().name, "here"))
    with lease(files) as token:
        with pytest.raises(InputError, match="in use by"), lease(files):
            pass
        assert is_held(files, token)


@pytest.mark.parametrize("garbled", [False, True])
def test_a_silent_claim_from_elsewhere_is_taken_over_after_a_wait(files, monkeypatch, caplog, garbled):
    monkeypatch.setattr(lease_module, "EXPIRY_SECONDS", 0.2)
    plant(files, machine="elsewhere")
    if garbled:
        files.write(f"{CLAIMS}/planted", b"{")
    with caplog.at_level("INFO", "asiangrid"), lease(files) as token:
        assert files.names(CLAIMS) == [token]
    assert "waiting up to" in caplog.text


def test_of_drivers_that_start_together_exactly_one_wins(files):
    start, decided = threading.Barrier(4), threading.Barrier(4)

    def contend(_):
        start.wait()
        try:
            with lease(files):
                decided.wait(60)
                return True
        except InputError:
            decided.wait(60)
            return False

    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(contend, range(4))) == 1
