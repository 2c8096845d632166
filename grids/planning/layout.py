"""How a grid is cut into blocks, which are numbered in row-major order."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..job.axes import Values, plain


@dataclass(frozen=True)
class Layout:
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    """A block's length along each dimension. The last block along one may be shorter."""
    labels: Mapping[str, Values] = field(repr=False, compare=False)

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
        index = []
        for count in reversed(self.block_counts):
            number, position = divmod(number, count)
            index.append(position)
        return tuple(reversed(index))

    def block_number(self, index: Sequence[int]) -> int:
        number = 0
        for position, count in zip(index, self.block_counts, strict=True):
            number = number * count + position
        return number

    def region(self, number: int) -> tuple[slice, ...]:
        return tuple(
            slice(position * chunk, min((position + 1) * chunk, length))
            for position, chunk, length in zip(self.block_index(number), self.chunks, self.shape, strict=True)
        )

    def describe(self, number: int) -> str:
        """A block's axis values in words, such as `rho -0.9 to -0.5, maturity 1`."""
        words = []
        for dim, part in zip(self.dims, self.region(number), strict=True):
            values = self.labels[dim][part]
            last = f" to {label_text(values.item(-1))}" if values.size > 1 else ""
            words.append(f"{dim} {label_text(values.item(0))}{last}")
        return ", ".join(words) or "the only cell"


def label_text(value: object) -> str:
    """A value on an axis, on one line and without control characters."""
    value = plain(value)
    text = (
        f"{value:.10g}" if isinstance(value, float) else str(value).lower() if isinstance(value, bool) else str(value)
    )
    return text if text.isprintable() else repr(text)
