"""Finished path chunks of a block's simulation, kept until the block is written."""

import io
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from asiangrid.pricing.inputs.values import Floats

from .claim import PATHS
from .codec import seal, unseal
from .files import Files


@dataclass(frozen=True)
class SavedPaths:
    files: Files
    block: int
    simulation: str
    """A digest of the simulation's settings and code. Chunks saved under another are never merged with these."""

    def save(self, index: int, moments: Floats) -> None:
        buffer = io.BytesIO()
        np.save(buffer, moments, allow_pickle=False)
        self.files.write(f"{self._folder}/{self.simulation}-{index}", seal(buffer.getvalue()))

    def load(self, index: int) -> Floats | None:
        """None if the chunk is missing or damaged."""
        data = unseal(self.files.read(f"{self._folder}/{self.simulation}-{index}"))
        return None if data is None else np.load(io.BytesIO(data), allow_pickle=False)

    def missing(self, count: int) -> list[int]:
        """Which of the first `count` chunks are still to be simulated."""
        names = set(self.files.names(self._folder))
        return [i for i in range(count) if f"{self.simulation}-{i}" not in names or self.load(i) is None]

    @property
    def _folder(self) -> str:
        return f"{PATHS}/{self.block}"


def discard_paths(files: Files, block: int | None = None) -> None:
    """Those of one block, or of all."""
    with suppress(OSError):  # a late worker may still be adding to them, and they take only space
        files.delete_folder(PATHS if block is None else f"{PATHS}/{block}")
