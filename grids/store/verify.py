"""Finding what was damaged after it was written, and undoing it so that a run prices it again."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from .claim import COORDINATES, write_skeleton
from .codec import checksum, unseal
from .header import ROOT, array_metadata, skeleton
from .ledger import DONE, FAILED, Entry, in_parallel
from .store import ROOT_COPY, Store


@dataclass(frozen=True)
class Damage:
    metadata: tuple[str, ...]
    """What is wrong with the metadata and the coordinates."""
    blocks: Mapping[int, str]
    """What is wrong with each damaged block."""
    unvouched: tuple[int, ...]
    """Blocks with a status and no marker. A run may have stopped there, but nothing says whose values they hold."""

    def __bool__(self) -> bool:
        return bool(self.metadata or self.blocks)


def find_damage(store: Store, advance: Callable[[int], None] = lambda _: None) -> Damage:
    """Read every file. `advance` is told of each block that has been checked."""
    marked: dict[int, list[Entry]] = {}
    for entry in store.ledger.entries(DONE):
        marked.setdefault(entry.block, []).append(entry)
    marked = {entry.block: [entry] for entry in store.ledger.entries(FAILED)} | marked

    def check(block: int) -> list[str] | None:
        """None for a block that is plainly pending."""
        if block in marked:
            return [fault for entry in marked[block] for fault in _check_marked(store, entry)]
        # A run stopped in mid-block leaves some of its chunks, but never a status without the others.
        keys = [store.header.chunk_key(name, block) for name in store.header.variables]
        if store.files.read(keys[-1]) is None:
            return None
        return [fault for key in keys if (fault := chunk_fault(key, store.files.read(key)))]

    blocks, unvouched = {}, []
    for block, faults in in_parallel(check, range(store.header.layout.block_count)):
        if faults:
            blocks[block] = "; ".join(faults)
        elif faults is not None and block not in marked:
            unvouched.append(block)
        advance(1)
    return Damage(tuple(_check_metadata(store)), blocks, tuple(unvouched))


def repair(store: Store, damage: Damage) -> None:
    """Restore the metadata from the job, and make doubtful blocks pending. The caller holds the lease."""
    for block in (*damage.blocks, *damage.unvouched):
        store.undo_block(block)
    if damage.metadata:
        write_skeleton(store.files, skeleton(store.job, store.header))


def _check_marked(store: Store, entry: Entry) -> list[str]:
    marker = store.ledger.read(entry)
    if marker is None:
        return ["its marker is damaged"]
    expected = {store.header.chunk_key(name, entry.block): crc for name, crc in marker.checksums.items()}
    return [fault for key, crc in expected.items() if (fault := chunk_fault(key, store.files.read(key), crc))]


def chunk_fault(key: str, chunk: bytes | None, expected: int | None = None) -> str | None:
    """What is wrong with a chunk as it was read, if anything."""
    if chunk is None:
        return f"{key} is missing"
    if unseal(chunk) is None:
        return f"{key} is corrupt or truncated"
    if expected is not None and checksum(chunk) != expected:
        return f"{key} is not the chunk that was written"
    return None


def _check_metadata(store: Store) -> list[str]:
    faults: list[str | None] = []
    root, copy = store.files.read(ROOT), unseal(store.files.read(ROOT_COPY))
    if copy is None:
        faults.append(f"{ROOT_COPY} is missing or corrupt")
    elif root != copy:
        faults.append(f"{ROOT} is missing or has changed")
    for name, metadata in store.header.arrays.items():
        if array_metadata(store.files, name) != metadata:
            faults.append(f"{name}/{ROOT} is missing or has changed")
    checksums = json.loads(unseal(store.files.read(COORDINATES)) or "{}").get(store.header.identity)
    if checksums is None and store.header.format > 1:
        faults.append(f"{COORDINATES} is missing, corrupt or another job's")
    for key in store.header.coordinate_keys:
        faults.append(chunk_fault(key, store.files.read(key), (checksums or {}).get(key)))
    return [fault for fault in faults if fault]
