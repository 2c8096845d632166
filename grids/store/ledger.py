"""The markers that say which blocks are finished, and what came of them.

In format 2 a marker's name holds its block, its store's identity and its tally, so a listing tells the whole state.
In format 1 the name is the block's number, and every marker has to be read.
"""

import json
import logging
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field
from itertools import islice
from typing import NamedTuple, Self, TypeVar

import numpy as np

from asiangrid.pricing.codes import Status

from ..dataset.blocks import Block
from .codec import seal, unseal
from .files import LEDGER, Files
from .header import MARKERS_A_FOLDER, Header

logger = logging.getLogger("asiangrid")

DONE = f"{LEDGER}/done"
FAILED = f"{LEDGER}/failed"
_READERS = 16  # threads, which mostly wait
_SLOW_SURVEY = 5000  # markers, which take a bucket some seconds to read
_NAME = re.compile(
    rf"(?P<block>\d+)_(?P<identity>\w{{16}})_(?P<counts>\d+(-\d+){{{len(Status) - 1}}})_"
    r"(?P<worst>none|inf|-?\d+(\.\d+)?(e-?\d+)?)",
    re.ASCII,
)

Item = TypeVar("Item")
T = TypeVar("T")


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


class Entry(NamedTuple):
    """A marker as a listing shows it."""

    block: int
    key: str
    tally: Tally | None
    """None in format 1."""


@dataclass(frozen=True)
class Ledger:
    """The markers of one store. Those that a writer of another job has left are not seen."""

    files: Files
    header: Header

    def key(self, folder: str, block: int, tally: Tally) -> str:
        if self.header.format == 1:
            return f"{folder}/{block}"
        worst = "none" if tally.worst_error is None else repr(tally.worst_error).replace("+", "")
        name = f"{block}_{self.header.identity}_{'-'.join(map(str, tally.counts))}_{worst}"
        return f"{folder}/{block // MARKERS_A_FOLDER}/{name}"

    def entries(self, folder: str) -> Iterator[Entry]:
        """Every marker in DONE or FAILED."""
        numbers = sorted(int(name) for name in self.files.names(folder) if name.isascii() and name.isdigit())
        if self.header.format == 1:
            yield from (Entry(n, f"{folder}/{n}", None) for n in numbers if n < self.header.layout.block_count)
            return
        for _, entries in in_parallel(lambda group: self.group(folder, group), numbers, at_once=_READERS):
            yield from entries

    def entries_of(self, folder: str, block: int) -> list[Entry]:
        """Where one block's marker may be. Two workers on different CPUs can each have left one."""
        if self.header.format == 1:
            return [Entry(block, f"{folder}/{block}", None)]
        return [entry for entry in self.group(folder, block // MARKERS_A_FOLDER) if entry.block == block]

    def group(self, folder: str, number: int) -> list[Entry]:
        """The markers in one numbered folder of format 2."""
        found, blocks = [], self.header.layout.block_count
        for name in filter(None, map(_NAME.fullmatch, self.files.names(f"{folder}/{number}"))):
            block = int(name["block"])
            if name["identity"] == self.header.identity and block < blocks and block // MARKERS_A_FOLDER == number:
                worst = None if name["worst"] == "none" else float(name["worst"])
                tally = Tally(tuple(map(int, name["counts"].split("-"))), worst)
                found.append(Entry(block, f"{folder}/{number}/{name[0]}", tally))
        return found

    def read(self, entry: Entry) -> Marker | None:
        """None if the marker is missing or damaged, or does not say what its name does."""
        marker = Marker.decode(self.files.read(entry.key))
        return marker if marker and entry.tally in (None, marker.tally) else None

    def survey(self) -> Survey:
        done, total = set(), Tally()
        for block, tally in self._tallies():
            if block not in done:
                done.add(block)
                total += tally
        failed = in_parallel(self.read, (entry for entry in self.entries(FAILED) if entry.block not in done))
        return Survey(frozenset(done), total, {entry.block: marker for entry, marker in failed if marker})

    def _tallies(self) -> Iterator[tuple[int, Tally]]:
        if self.header.format > 1:
            yield from ((entry.block, entry.tally) for entry in self.entries(DONE) if entry.tally)
            return
        entries = list(self.entries(DONE))
        if len(entries) > _SLOW_SURVEY:
            logger.info("reading %s markers, as a store of format 1 requires", f"{len(entries):,}")
        yield from ((entry.block, marker.tally) for entry, marker in in_parallel(self.read, entries) if marker)


def in_parallel(
    read: Callable[[Item], T], items: Iterable[Item], at_once: int = 16 * _READERS
) -> Iterator[tuple[Item, T]]:
    """Read several things at a time, since a bucket or a network disk answers slowly."""
    remaining = iter(items)
    with ThreadPoolExecutor(_READERS) as pool:
        while batch := list(islice(remaining, at_once)):
            yield from zip(batch, pool.map(read, batch), strict=True)
