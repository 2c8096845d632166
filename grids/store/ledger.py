"""The markers that say which blocks are finished, and what came of them."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Self

import numpy as np

from asiangrid.pricing.codes import Status

from ..dataset.blocks import Block
from .codec import seal, unseal


@dataclass(frozen=True)
class Tally:
    """Cells by status, and the worst error among them."""

    counts: tuple[int, ...] = (0,) * len(Status)
    worst_error: float | None = None

    @classmethod
    def of(cls, values: Block) -> Self:
        counts = tuple(int(np.count_nonzero(values["status"] == status)) for status in map(int, Status))
        worst = float(np.fmax.reduce(values["error"], axis=None))
        return cls(counts, None if math.isnan(worst) else worst)

    def __add__(self, other: "Tally") -> "Tally":
        counts = tuple(mine + theirs for mine, theirs in zip(self.counts, other.counts, strict=True))
        errors = [error for error in (self.worst_error, other.worst_error) if error is not None]
        return Tally(counts, max(errors, default=None))


@dataclass(frozen=True)
class Marker:
    """The last file that a block writes."""

    tally: Tally
    checksums: Mapping[str, int] = field(default_factory=dict)
    """By variable. A chunk's own checksum cannot tell that it is an intact chunk of some other block."""
    reason: str | None = None
    """Why the block failed, if it did."""

    def encode(self) -> bytes:
        fields = {**asdict(self.tally), "checksums": self.checksums, "reason": self.reason}
        return seal(json.dumps(fields).encode())

    @classmethod
    def decode(cls, sealed: bytes | None) -> Self | None:
        """None if the marker is missing or damaged."""
        text = unseal(sealed)
        if text is None:
            return None
        fields = json.loads(text)
        return cls(Tally(tuple(fields["counts"]), fields["worst_error"]), fields["checksums"], fields["reason"])


@dataclass(frozen=True)
class Survey:
    """The state of a whole store, by its markers."""

    done: frozenset[int]
    tally: Tally
    """Of the blocks that are done."""
    failed: Mapping[int, Marker]
