"""A Dask preload script that logs a worker's pricing and injects the faults that a test asks for.

A test asks by creating a file such as `raise-block-2` in the folder given as the script's argument.
"""

import errno
import logging
import os
import signal
import threading
import time
from pathlib import Path

import click
import numpy as np


@click.command()
@click.argument("folder", type=Path)
def dask_setup(worker, folder):
    from asiangrid.cluster.runtime import tasks
    from asiangrid.grids.store.files import Bucket, Folder

    def asked(fault):
        try:
            (folder / f"once-{fault}").unlink()
        except FileNotFoundError:
            return (folder / fault).exists()
        return True

    def watch(name, unit):
        original = getattr(tasks, name)

        def sabotaged(subject, number):
            what = f"{unit}-{number}"
            with (folder / "log").open("a") as log:
                log.write(f"{what} {os.getpid()}\n")
            while asked(f"hold-{what}") or asked(f"hold-{os.getpid()}"):
                time.sleep(0.05)
            if asked(f"hang-{what}"):
                threading.Event().wait()
            if asked(f"say-{what}"):
                logging.getLogger("asiangrid").info("compiling a kernel")
            if asked(f"raise-{what}"):
                raise ZeroDivisionError("sabotage")
            if asked(f"die-{what}"):
                os.kill(os.getpid(), signal.SIGKILL)
            if asked(f"hog-{what}"):
                hoard = np.ones(worker.memory_manager.memory_limit // 8)
                time.sleep(60 * hoard[0])
            return original(subject, number)

        setattr(tasks, name, sabotaged)

    watch("price_block", "block")
    watch("simulate_block_chunk", "chunk")

    write, read = Folder.write, Folder.read

    def write_unless_full(self, key, data):
        if key.startswith("price/") and asked(f"full-{key.replace('/', '-')}"):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        write(self, key, data)

    call = Bucket._call

    def call_unless_frozen(self, method, key, **arguments):
        if method == "put_object" and asked(f"freeze-{key.replace('/', '-')}"):
            with (folder / "log").open("a") as log:
                log.write(f"frozen-0 {os.getpid()}\n")
            os.kill(os.getpid(), signal.SIGSTOP)
            try:
                return call(self, method, key, **arguments)
            finally:
                (folder / "woken").touch()
        return call(self, method, key, **arguments)

    Bucket._call = call_unless_frozen
    Folder.write = write_unless_full
    Folder.read = lambda self, key: None if asked(f"blind-{os.getpid()}") else read(self, key)
