import errno
import io
import itertools
import logging
import subprocess
import sys

import pytest

from asiangrid.cluster import run
from asiangrid.cluster.runtime import progress
from asiangrid.grids.store.files import Folder

COMMANDS = ("run", "plan", "status", "verify", "models", "export", "plot", "report", "book", "calibrate", "jumps")


def test_the_help_lists_every_command_and_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "asiangrid.cluster", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert all(f"\n    {name}" in result.stdout for name in COMMANDS)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"numpy", "numba", "dask", "xarray", "zarr", "tqdm"}


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["run", "job.toml"],
        ["run", "job.toml", "--out", "a", "--workers", "0"],
        ["run", "job.toml", "--out", "a", "--workers", "2", "--scheduler", "tcp://127.0.0.1:1"],
    ],
)
def test_bad_usage_has_status_2(cli, arguments):
    with pytest.raises(SystemExit) as stop:
        cli(*arguments)
    assert stop.value.code == 2


def test_bad_input_is_one_message_on_standard_error(table, job_file, store, cli, tmp_path):
    job = job_file(table)
    for arguments, words in [
        (["run", tmp_path / "absent.toml", "--out", store], "absent.toml"),
        (["run", job, "--out", job], "is a file"),
        (["run", job, "--out", job / "below"], "job.toml"),
        (["run", job, "--out", tmp_path, "--overwrite"], "is not an asiangrid store"),
        (["run", job, "--out", store, "--stall-timeout", "-5"], "stall_timeout is '-5'"),
        (["status", store], "there is no store"),
        (["verify", tmp_path], "is not an asiangrid store"),
    ]:
        result = cli(*arguments)
        assert (result.status, result.out) == (2, "")
        assert result.err.startswith("asiangrid: error: ")
        assert words in result.err
        assert result.err.count("\n") == 1
    assert list(tmp_path.iterdir()) == [job]


def test_a_disk_that_is_full_from_the_start_is_named(table, job_file, store, cli, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Folder, "write", full)
    result = cli("run", job_file(table), "--out", store)
    assert result.status == 1
    assert "the disk is full" in result.err


def test_verify_names_the_block_and_repair_hands_it_back_to_run(job, store, client, sabotage, cli, assert_complete):
    run(job, store, client=client)
    assert cli("verify", store).status == 0
    assert "state        complete" in cli("status", store).out

    (store / "price/c.2.0").unlink()
    damaged = cli("verify", store)
    assert damaged.status == 1
    assert "block 2 (maturity 3, strike 90 to 110): price/c.2.0 is missing" in damaged.out

    assert cli("verify", store, "--repair").status == 0
    incomplete = cli("verify", store)
    assert incomplete.status == 1
    assert "intact but incomplete" in incomplete.out
    assert "5 of 6 done" in cli("status", store).out
    assert "3 pending, 15 ok" in cli("status", store).out

    sabotage.reset()
    run(job, store, client=client)
    assert sabotage.numbers() == [2]
    assert_complete(store, job)


def test_without_a_terminal_progress_is_log_lines_with_the_time_left(monkeypatch, caplog):
    seconds = itertools.count(step=30)
    monkeypatch.setattr(progress, "monotonic", lambda: next(seconds))
    with caplog.at_level(logging.INFO, "asiangrid"), progress.Progress(10, "blocks", done=6) as counter:
        for _ in range(4):
            counter.advance()
    assert caplog.messages == [
        "8 of 10 blocks (80%), 1 min 0 s left",
        "9 of 10 blocks (90%), 30.0 s left",
        "10 of 10 blocks (100%) in 2 min 30 s",
    ]


def test_on_a_terminal_progress_is_a_bar(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    with progress.Progress(2, "blocks") as counter:
        counter.advance(0.5)
        counter.advance(1.5)
    assert "100%|" in terminal.getvalue()
    assert "2/2 blocks" in terminal.getvalue()
