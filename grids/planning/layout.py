"""How a grid is cut into blocks, which are numbered in row-major order."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..job.axes import Values, plain


@dataclass(frozen=True)
class Layout:
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    """A block's length along each dimension. The last block along one may be shorter."""
    labels: Mapping[str, Values] = field(default_factory=dict, repr=False, compare=False)
    """The values along each dimension, which only `describe` needs."""

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    @property
    def block_counts(self) -> tuple[int, ...]:
        return tuple(-(-length // chunk) for length, chunk in zip(self.shape, self.chunks, strict=True))

    @property
    def block_count(self) -> int:
        return math.prod(self.block_counts)

    def block_index(self, number: int) -> tuple[int, ...]:
        """A block's position along each dimension, which is the index of its chunk in a store."""
        if not 0 <= number < self.block_count:
            raise IndexError(f"there is no block {number} among {self.block_count}")
        return tuple(map(int, np.unravel_index(number, self.block_counts)))

    def block_number(self, index: Sequence[int]) -> int:
        return int(np.ravel_multi_index(tuple(index), self.block_counts))

    def region(self, number: int) -> dict[str, range]:
        """The indices of a block's cells along each dimension."""
        places = zip(self.dims, self.block_index(number), self.chunks, self.shape, strict=True)
        return {dim: range(at * chunk, min((at + 1) * chunk, length)) for dim, at, chunk, length in places}

    def describe(self, number: int) -> str:
        """A block's axis values in words, such as `rho -0.9 to -0.5, maturity 1`."""
        words = []
        for dim, part in self.region(number).items():
            values = self.labels[dim][part.start : part.stop]
            last = f" to {label_text(values.item(-1))}" if values.size > 1 else ""
            words.append(f"{dim} {label_text(values.item(0))}{last}")
        return ", ".join(words) or "the only cell"


def label_text(value: object) -> str:
    """A value on an axis, on one line and without control characters."""
    value = plain(value)
    if isinstance(value, bool):
        return str(value).lower()
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return text if text.isprintable() else repr(text)
