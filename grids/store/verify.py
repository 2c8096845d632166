"""Finding what was damaged after it was written, and undoing it so that a run prices it again."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from .claim import write_skeleton
from .codec import checksum, unseal
from .header import ROOT, array_metadata, skeleton
from .store import DONE, FAILED, ROOT_COPY, Store, in_parallel


@dataclass(frozen=True)
class Damage:
    metadata: tuple[str, ...]
    """What is wrong with the metadata and the coordinates."""
    blocks: Mapping[int, str]
    """What is wrong with each damaged block."""

    def __bool__(self) -> bool:
        return bool(self.metadata or self.blocks)


def find_damage(store: Store, advance: Callable[[int], None] = lambda _: None) -> Damage:
    """Read every file. `advance` is told of each block that has been checked."""
    folders = dict.fromkeys(store.marked(FAILED), FAILED) | dict.fromkeys(store.marked(DONE), DONE)

    def check(block: int) -> list[str]:
        return _check_marked(store, folders[block], block) if block in folders else _check_pending(store, block)

    blocks = {}
    for block, faults in in_parallel(check, range(store.header.layout.block_count)):
        if faults:
            blocks[block] = "; ".join(faults)
        advance(1)
    return Damage(tuple(_check_metadata(store)), blocks)


def repair(store: Store, damage: Damage) -> None:
    """Restore the metadata from the job, and make damaged blocks pending. The caller holds the lease."""
    for block in damage.blocks:
        store.undo_block(block)
    if damage.metadata:
        write_skeleton(store.files, skeleton(store.job))


def _check_marked(store: Store, folder: str, block: int) -> list[str]:
    marker = store.marker(folder, block)
    if marker is None:
        return ["its marker is damaged"]
    faults = (_check_chunk(store, store.header.chunk_key(name, block), crc) for name, crc in marker.checksums.items())
    return [fault for fault in faults if fault]


def _check_pending(store: Store, block: int) -> list[str]:
    """A run stopped in mid-block leaves some of its chunks. They are sound if the status is the last of them."""
    keys = [store.header.chunk_key(name, block) for name in store.header.variables]
    if store.files.read(keys[-1]) is None:
        return []
    return [fault for key in keys if (fault := _check_chunk(store, key))]


def _check_chunk(store: Store, key: str, expected: int | None = None) -> str | None:
    chunk = store.files.read(key)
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
        if name not in store.header.variables:  # a coordinate, which is one chunk
            faults.append(_check_chunk(store, f"{name}/c" + "/0" * len(metadata["shape"])))
    return [fault for fault in faults if fault]
