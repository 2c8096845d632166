"""Taking a store for a job: refusing what is not its own, and creating, resuming or replacing what is."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from asiangrid.pricing.inputs.errors import InputError

from ..dataset.job import Job
from .codec import checksum, seal
from .files import LEDGER, Files
from .header import ROOT, Header, array_metadata, differences, skeleton
from .lease import held_by, lease
from .ledger import DONE, FAILED
from .store import ROOT_COPY, Store, read_header

PATHS = f"{LEDGER}/paths"
COORDINATES = f"{LEDGER}/coordinates"

# As a group, the ledger draws no warning from a reader that lists the store's folders.
_LEDGER_GROUP = json.dumps({"zarr_format": 3, "node_type": "group", "attributes": {}}).encode()
_MOST_DIFFERENCES = 12


@dataclass(frozen=True)
class Claim:
    """The right to write a job into a store, for as long as `claim` lasts."""

    job: Job
    files: Files
    token: str
    resumed: Store | None
    """The store as an earlier run left it, unless there is none or it is to be replaced."""

    def prepare(self) -> Store:
        """The store to write in. This is the first step that destroys anything."""
        if self.resumed is not None:
            if self.files.read(ROOT) is None:
                write_skeleton(self.files, skeleton(self.resumed.job, self.resumed.header))
            return self.resumed
        fresh = skeleton(self.job)
        _clear(self.files)
        write_skeleton(self.files, fresh)
        return Store.of(self.files)


@contextmanager
def claim(
    job: Job, path: str | os.PathLike[str], overwrite: bool = False, patience: float | None = None
) -> Iterator[Claim]:
    """Hold a store. Each request to it waits up to `patience` seconds for an outage to pass."""
    files = Files.at(path).patient(patience)
    _resumable(job, files, overwrite)  # before the lease, so that a refused store is not touched at all
    is_new = not files.names()
    try:
        with lease(files) as token:
            header = _resumable(job, files, overwrite)
            held = held_by(files, token)
            yield Claim(job, held, token, None if header is None else Store(held, header))
    finally:
        if is_new:
            with suppress(OSError):
                files.prune()


def write_skeleton(files: Files, fresh: dict[str, bytes]) -> None:
    """The copy of the root goes first, to say whose files follow. The root goes last: with it the store exists."""
    ledger = {f"{LEDGER}/{ROOT}": _LEDGER_GROUP, ROOT_COPY: seal(fresh[ROOT])}
    header = Header.parse(fresh[ROOT], files.location)
    if header is not None and header.format > 1:
        # An intact chunk could still hold another job's labels.
        checksums = {key: checksum(fresh[key]) for key in header.coordinate_keys}
        ledger[COORDINATES] = seal(json.dumps({header.identity: checksums}).encode())
    for key, data in (*ledger.items(), *sorted(fresh.items(), key=lambda item: item[0] == ROOT)):
        files.check_fence()
        files.write(key, data)


def _resumable(job: Job, files: Files, overwrite: bool) -> Header | None:
    """The header of the store that this job should resume, if there is one."""
    names = files.names()
    if names and LEDGER not in names:
        raise InputError(
            f"{files.location} holds other files and is not an asiangrid store, so it is left alone, "
            "even with --overwrite; give a new or empty folder"
        )
    if overwrite:
        return None
    header = read_header(files)
    remedy = "write to another store, or replace this one with --overwrite"
    if header is None:
        if files.names(DONE):
            raise InputError(f"{files.location} holds prices but no longer says of which job; {remedy}")
        return None
    if changed := list(differences(header.spec, json.loads(json.dumps(job.spec)))):
        more = len(changed) - _MOST_DIFFERENCES
        lines = changed[:_MOST_DIFFERENCES] + [f"and {more} more"] * (more > 0)
        raise InputError("\n  ".join([f"{files.location} holds a different job; {remedy}", *lines]))
    return header


def _clear(files: Files) -> None:
    """Remove the arrays and the record of work. Stopped anywhere, this leaves a store that can be run again."""
    files.delete(ROOT)
    for folder in (DONE, FAILED, PATHS, "status"):
        files.delete_folder(folder)
    known: set[str] = set()
    with suppress(InputError):
        known = set(header.arrays) if (header := read_header(files)) else known
    for name in files.names():
        # Anything else, such as a report saved inside the store, is the user's.
        if name in known or array_metadata(files, name).get("node_type") == "array":
            files.delete_folder(name)
    files.delete(ROOT_COPY)
