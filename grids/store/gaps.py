"""Pricing only those cells of a block that could not be copied."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Self

import numpy as np
from numpy.typing import NDArray

from asiangrid.pricing.inputs.values import Floats

from ..dataset.blocks import Block, PendingBlock, Region, begin_region, finish_block
from ..job.grid import Grid

Box = tuple[list[int], ...]
"""Some positions along each dimension of a block, and so all the cells that they span."""
_SHARING_WORK = ("maturity", "option", "strike")


def boxes(wanted: NDArray[np.bool_]) -> Iterator[Box]:
    """Boxes that cover these cells once each and no other. They are kept whole along the last dimensions."""
    if wanted.ndim == 0:
        yield from [()] * bool(wanted)
        return
    alike: dict[bytes, list[int]] = {}
    for position in np.flatnonzero(wanted.reshape(len(wanted), -1).any(axis=1)).tolist():
        alike.setdefault(wanted[position].tobytes(), []).append(position)
    for positions in alike.values():
        yield from ((positions, *rest) for rest in boxes(wanted[positions[0]]))


@dataclass(frozen=True)
class Gaps:
    """Some cells of a block, whose deterministic prices are found and whose pilots have run."""

    pieces: tuple[tuple[Box, PendingBlock], ...]

    @classmethod
    def begin(cls, grid: Grid, region: Region, wanted: NDArray[np.bool_]) -> Self:
        dims = list(region)
        ranks = [_SHARING_WORK.index(dim) if dim in _SHARING_WORK else -1 for dim in dims]
        order = np.argsort(ranks, kind="stable").tolist()
        pieces = []
        for turned in boxes(wanted.transpose(order)):
            box = tuple(turned[order.index(axis)] for axis in range(len(dims)))
            part = {dim: [region[dim][at] for at in positions] for dim, positions in zip(dims, box, strict=True)}
            pieces.append((box, begin_region(grid, part)))
        return cls(tuple(pieces))

    @property
    def chunks(self) -> int:
        return sum(pending.chunks for _, pending in self.pieces)

    def locate(self, index: int) -> tuple[PendingBlock, int]:
        """The piece that a path chunk belongs to, and its index there."""
        for _, pending in self.pieces:
            if index < pending.chunks:
                return pending, index
            index -= pending.chunks
        raise IndexError(f"there are only {self.chunks} path chunks")

    def fill(self, values: Block, chunks: Sequence[Floats]) -> NDArray[np.bool_]:
        """Put the prices into a block's values, given all path chunks in order, and say which cells they are."""
        filled, queue = np.zeros(values["status"].shape, bool), iter(chunks)
        for box, pending in self.pieces:
            cells = np.ix_(*box)
            filled[cells] = True
            for name, priced in finish_block(pending, list(islice(queue, pending.chunks))).items():
                values[name][cells] = priced
        return filled
