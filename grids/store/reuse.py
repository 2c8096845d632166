"""Copying the cells that an earlier store holds for a job, a block at a time."""

import os
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from asiangrid.pricing.codes import Method, Status
from asiangrid.pricing.inputs.errors import InputError

from ..dataset.blocks import Block, Region, dtype_of
from ..dataset.job import Job
from ..job.grid import RESULTS, Grid
from ..planning.survey import scattered
from .codec import decode_chunk, unseal
from .header import MARKERS_A_FOLDER
from .ledger import DONE, Entry, in_parallel
from .outages import Outage
from .overlap import Overlap
from .store import ROOT_COPY, DamagedStore, Store
from .verify import chunk_fault

_FINAL = [status for status in Status if status not in (Status.PENDING, Status.FAILED)]
_SOUND_IN_FORMAT_1 = [Method.COS, Method.FOURIER, Method.CLOSED_FORM]
"""The first release's recursion could miss a late window, and its simulation a forward or its own error."""
_COUNTED_BLOCKS = 1000  # beyond which a count is scaled up from this many
_LISTINGS_KEPT = 8


@dataclass(frozen=True)
class Copied:
    values: Block
    found: NDArray[np.bool_]
    """The cells that were copied. The others hold nothing of meaning."""
    damaged: bool
    """Whether some were left out because they could not be read, or failed their checksums."""


@dataclass(frozen=True)
class Count:
    cells: int
    exact: bool


class Source:
    """An earlier store, as one job sees it. It is only ever read."""

    def __init__(self, path: str | os.PathLike[str], job: Job) -> None:
        self.store, self._job = Store.open(path), job
        if unseal(self.store.files.read(ROOT_COPY)) is None:
            raise DamagedStore(f"{path} has no checked record of its job; `asiangrid verify {path}` says more")
        try:
            old = self.store.job.grid
        except InputError as error:
            raise InputError(f"cannot reuse {path}, since its job cannot be read here: {error}") from None
        self._overlap = Overlap(old, self.store.header.layout, job.grid)
        self._from_first_release = self.store.header.format == 1
        self._doubts = _doubts(job.grid) if self._from_first_release else []
        self._group = lru_cache(_LISTINGS_KEPT)(lambda number: self.store.ledger.group(DONE, number))

    @property
    def is_of_use(self) -> bool:
        return not (self._overlap.obstacles or self._doubts)

    @property
    def caveat(self) -> str | None:
        """Why nothing, or less than the two jobs share, is copied."""
        location = self.store.files.location
        if self._overlap.obstacles:
            return "\n  ".join([f"no cell of {location} has the same inputs", *self._overlap.obstacles])
        if not self._from_first_release:
            return None
        origin = f"{location} was begun by the first release"
        if self._doubts:
            return f"{origin}, which could be wrong about {' and '.join(self._doubts)}, so no cell of it is reused"
        return f"{origin}, whose recursion and simulation could be wrong while they said ok; such cells are not reused"

    def copy(self, region: Region, variables: tuple[str, ...] | None = None) -> Copied:
        """The cells of a region of the job that the store holds, finished and intact."""
        names = variables or (*RESULTS, *self._job.grid.variables)
        places = self._overlap.places(region)
        blocks, offsets = places.block.ravel(), places.offset.ravel()
        values = {name: np.zeros(blocks.size, dtype_of(name)) for name in names}
        damaged = False
        order = np.argsort(blocks, kind="stable")
        numbers, starts = np.unique(blocks[order], return_index=True)
        for number, cells in zip(numbers.tolist(), np.split(order, starts[1:]), strict=True):
            if number >= 0 and not self._doubts:
                try:
                    for name, chunk in self._read(number, names).items():
                        values[name][cells] = chunk.ravel()[offsets[cells]]
                except Outage:
                    raise
                except OSError:
                    damaged = True
        found = np.isin(values["status"], _FINAL)
        if self._from_first_release:
            found &= np.isin(values["method"], _SOUND_IN_FORMAT_1)
        shape = places.block.shape
        return Copied({name: flat.reshape(shape) for name, flat in values.items()}, found.reshape(shape), damaged)

    def count(self) -> Count:
        """How many cells a run would copy, if their values prove as intact as their statuses."""
        layout = self._job.layout
        blocks = scattered(layout.block_count, 0, _COUNTED_BLOCKS).tolist()

        def count_in(block: int) -> tuple[int, int]:
            found = self.copy(layout.region(block), ("status", "method")).found
            return int(found.sum()), found.size

        found, seen = np.sum([counts for _, counts in in_parallel(count_in, blocks)], axis=0).tolist()
        return Count(found * layout.cells // seen, exact=seen == layout.cells)

    def _read(self, block: int, names: tuple[str, ...]) -> Block:
        """Nothing if the block is not done."""
        store, entries = self.store, self._entries(block)
        if not entries:
            return {}
        marker = store.ledger.read(entries[0])
        if marker is None:
            if store.files.read(entries[0].key) is None:
                return {}
            raise DamagedStore(f"{entries[0].key} is damaged")
        chunks = {}
        for name in names:
            key = store.header.chunk_key(name, block)
            sealed = store.files.read(key)
            if (fault := chunk_fault(key, sealed, marker.checksums[name])) or sealed is None:
                raise DamagedStore(fault)
            chunks[name] = decode_chunk(sealed, store.header.arrays[name]["data_type"], store.header.layout.chunks)
        return chunks

    def _entries(self, block: int) -> list[Entry]:
        if self._from_first_release:
            return self.store.ledger.entries_of(DONE, block)
        return [entry for entry in self._group(block // MARKERS_A_FOLDER) if entry.block == block]


def _doubts(grid: Grid) -> list[str]:
    """What the job has that the first release could get wrong by any method."""
    kinds = (kind for model in grid.models.values() for kind in (model.kind, model.inner) if kind)
    doubts = [name for name in grid.variables if name != "forward"]
    doubts += ["past fixings"] * bool(grid.contract.entries.get("past_fixings"))
    return doubts + ["a model of your own"] * any(not kind.__module__.startswith("asiangrid.") for kind in kinds)
