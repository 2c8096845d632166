"""A real SLURM of one node, from Debian's packages."""

import os
import signal
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from asiangrid.grids.store.store import Store

pytestmark = [pytest.mark.deploy, pytest.mark.usefixtures("slurm")]

CONFIGURATION = """
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.socket,cred_expire=10
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
KillWait=5
NodeName=localhost NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=night Nodes=localhost Default=YES
"""


def ask(*command):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True).stdout.split()


def queued():
    return ask("squeue", "--noheader", "--format=%i")


@pytest.fixture(scope="module")
def slurm(isolated, wait_until):
    with tempfile.TemporaryDirectory() as name, pytest.MonkeyPatch.context() as patch, ExitStack() as daemons:

        def start(*command):
            daemons.callback(daemons.enter_context(subprocess.Popen(command)).terminate)

        folder = Path(name)
        folder.chmod(0o755)  # munge refuses a socket that others cannot reach
        (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder))
        patch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        ask("mungekey", "--create", f"--keyfile={folder}/munge.key")
        files = (f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed"))
        start("munged", "--foreground", f"--socket={folder}/munge.socket", *files)
        wait_until((folder / "munge.socket").exists)
        start("slurmctld", "-D")
        start("slurmd", "-D")
        wait_until(lambda: ask("sinfo", "--noheader", "--format=%T") == ["idle"])
        yield


@pytest.fixture
def start_on_slurm(table, job_file, store, spawn, sabotage):
    def start(**keys):
        keys = {"kind": "slurm", "interface": "lo", "worker_extra_args": sabotage.worker_arguments, **keys}
        return spawn("run", job_file(table, **keys), "--out", store, program="asiangrid")

    return start


def test_jobs_that_are_cancelled_or_reach_their_walltime_are_replaced(
    job, store, start_on_slurm, sabotage, wait_until, assert_complete, tmp_path
):
    def attempts():
        return sabotage.numbers().count(3)

    sabotage.ask("hold-block-3")
    driver = start_on_slurm(walltime="00:30:00")
    wait_until(lambda: attempts() == 1)
    (first,) = queued()
    assert " tls://" in " ".join(ask("scontrol", "write", "batch_script", first, "-"))
    (keys,) = tmp_path.glob(".asiangrid-keys-*")
    assert keys.stat().st_mode & 0o077 == 0
    ask("scancel", first)

    wait_until(lambda: attempts() == 2)
    (second,) = queued()
    ask("scontrol", "update", f"JobId={second}", "EndTime=now+1")
    wait_until(lambda: attempts() == 3)
    assert "JobState=TIMEOUT" in ask("scontrol", "show", "job", second)

    sabotage.lift("hold-block-3")
    assert driver.wait() == 0, driver.err.read_text()
    assert_complete(store, job)
    wait_until(lambda: not queued())
    assert not keys.exists()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL], ids=["TERM", "KILL"])
def test_a_stopped_driver_leaves_no_job_in_the_queue(start_on_slurm, sabotage, wait_until, number):
    sabotage.ask("hold-block-0")
    driver = start_on_slurm(workers=2, cores=2, death_timeout=30)
    sabotage.wait_for("block-0")
    assert len(queued()) == 2
    os.kill(driver.pid, number)
    assert driver.wait() == (143 if number == signal.SIGTERM else -signal.SIGKILL)
    wait_until(lambda: not queued())


def test_a_job_that_slurm_refuses_is_reported_in_its_words(start_on_slurm, store):
    driver = start_on_slurm(queue="day")
    assert driver.wait() == 1
    assert "invalid partition specified: day" in driver.err.read_text()
    assert "Traceback" not in driver.err.read_text()
    assert not store.exists()


def test_a_job_that_is_cancelled_while_it_waits_is_replaced(start_on_slurm, wait_until):
    driver = start_on_slurm(job_extra_directives=["--hold"])
    (first,) = wait_until(queued)
    ask("scancel", first)
    (second,) = wait_until(lambda: set(queued()) - {first})
    ask("scontrol", "release", second)
    assert driver.wait() == 0


def test_jobs_that_never_start_stall_the_run(start_on_slurm, wait_until):
    driver = start_on_slurm(job_extra_directives=["--hold"], stall_timeout=2)
    assert driver.wait() == 1
    assert "the run stalled" in driver.err.read_text()
    wait_until(lambda: not queued())


def test_the_sbatch_script_resumes_when_it_is_requeued(
    table, job, job_file, store, deploy, sabotage, wait_until, assert_complete, tmp_path
):
    sabotage.ask("hold-block-3")
    script = (deploy / "run.sbatch", job_file(table, **sabotage.cluster_keys), store)
    (batch,) = ask("sbatch", "--parsable", "--cpus-per-task=1", f"--chdir={tmp_path}", *script)
    sabotage.wait_for("block-3")
    wait_until(lambda: Store.open(store).survey().done)
    ask("scontrol", "requeuehold", batch)
    wait_until(lambda: ask("squeue", "--noheader", "--format=%T") == ["PENDING"])
    done = Store.open(store).survey().done

    sabotage.reset()
    time.sleep(2)  # SLURM revokes a job's credentials by the second, and would refuse a launch within the same one
    ask("scontrol", "update", f"JobId={batch}", "StartTime=now")
    ask("scontrol", "release", batch)
    wait_until(lambda: not queued())
    assert "JobState=COMPLETED" in ask("scontrol", "show", "job", batch)
    assert sabotage.numbers() == sorted(set(range(6)) - done)
    assert len({pid for _, pid in sabotage.started()}) == 1  # one worker for the one CPU that it was given
    assert_complete(store, job)
