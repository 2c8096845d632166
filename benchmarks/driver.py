"""How many workers one driver can feed. Its tasks only sleep, so a thousand threads can stand for as many workers."""

import tempfile
import time
from collections.abc import Iterator

from asiangrid.cluster.backends.connect import connect
from asiangrid.cluster.backends.settings import Settings
from asiangrid.cluster.runtime.driver import Driver
from asiangrid.cluster.runtime.pool import Pool
from asiangrid.cluster.runtime.progress import Progress
from asiangrid.cluster.runtime.tasks import Bundle, Report, Written
from asiangrid.grids import Job
from asiangrid.grids.store.claim import claim

from .harness import Row

PROCESSES, THREADS = 4, 250
BLOCK_SECONDS, BLOCKS = 1.0, 27_000


def sleep(bundle: Bundle) -> Report:
    time.sleep(BLOCK_SECONDS * len(bundle))
    return Report((Written(),) * len(bundle), BLOCK_SECONDS * len(bundle))


def rows(blocks: int = BLOCKS) -> Iterator[Row]:
    model = {"name": "black_scholes", "sigma": {"start": 0.1, "stop": 0.5, "num": blocks}}
    contract = {"average": "none", "strike": 100, "maturity": 1}
    job = Job.from_dict({"model": model, "market": {"spot": 100}, "contract": contract}).with_layout(["sigma"], [1])
    with (
        tempfile.TemporaryDirectory() as folder,
        claim(job, folder) as held,
        connect({"threads_per_worker": THREADS}, workers=PROCESSES) as client,
    ):
        pool: Pool[Bundle, Report] = Pool(client, sleep, Settings.from_table({}).patience)
        driver = Driver(pool, held.prepare(), (), Progress(blocks, "blocks"), BLOCK_SECONDS)
        started, cpu_started = time.perf_counter(), time.process_time()
        driver.run()
        seconds, cpu = time.perf_counter() - started, time.process_time() - cpu_started
    work, workers = blocks * BLOCK_SECONDS, PROCESSES * THREADS
    detail = f"{1e3 * cpu / blocks:.2f} ms of the driver's and the scheduler's CPU time for each of {blocks:,} blocks"
    yield Row("workers that one driver can feed with blocks of a second", work / cpu, 1000, "workers", detail=detail)
    detail = f"{seconds:.0f} s for {work / workers:.0f} s of work each, with the start and the last round"
    yield Row(
        f"how busy {workers:,} sleeping workers are kept", 100 * work / workers / seconds, None, "%", detail=detail
    )
