"""A store that exists: opening it, and writing, undoing and counting its blocks."""

import os
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr

from asiangrid.pricing.codes import Status
from asiangrid.pricing.inputs.errors import InputError

from ..dataset.blocks import Block
from ..dataset.job import Job
from .codec import checksum, encode_chunk, unseal
from .files import LEDGER, Files
from .header import ROOT, Header
from .ledger import DONE, FAILED, Ledger, Marker, Survey, Tally

ROOT_COPY = f"{LEDGER}/header"


class DamagedStore(OSError):
    """The store's files are not as they were written."""


@dataclass(frozen=True)
class Store:
    files: Files
    header: Header

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> Self:
        return cls.of(Files.at(path), path)

    @classmethod
    def of(cls, files: Files, path: str | os.PathLike[str] | None = None) -> Self:
        """The store in these files. Messages call it `path`."""
        path = path or files.location
        header = read_header(files)
        names = files.names()
        if header is not None and LEDGER in names:
            return cls(files, header)
        _check_is_store(path, names)
        raise DamagedStore(f"{path} was not fully created, or has lost its metadata; run its job again")

    @cached_property
    def job(self) -> Job:
        """The store's job, in the store's blocks, and by the methods that it began with."""
        return Job._from_spec(self.header.spec, released=self.header.format == 1).with_layout(
            self.header.layout.dims, self.header.layout.chunks
        )

    @property
    def ledger(self) -> Ledger:
        return Ledger(self.files, self.header)

    def describe(self, block: int) -> str:
        """A block's number and the values on its axes."""
        try:
            return f"block {block} ({self.job.layout.describe(block)})"
        except InputError:  # the job names a model that is not installed here
            return f"block {block}"

    def write_block(self, block: int, values: Block, reason: str | None = None) -> None:
        """Write a block's chunks and then its marker. With a reason, it is marked failed instead of done."""
        checksums: dict[str, int] = {}
        for name in self.header.variables:
            array = np.asarray(values[name], self.header.arrays[name]["data_type"])
            chunk = encode_chunk(array, self.header.layout.chunks)
            if not checksums or name == "status":  # a bucket creates a file without looking at the fence
                self.files.check_fence()
            self.files.write(self.header.chunk_key(name, block), chunk)
            checksums[name] = checksum(chunk)
        marker = Marker(Tally.of(values), checksums, reason)
        self.files.write(self.ledger.key(DONE if reason is None else FAILED, block, marker.tally), marker.encode())

    def fail_block(self, block: int, reason: str) -> None:
        """Give every cell of a block the status `failed`. It is not done, so the next run prices it again."""
        self.undo_block(block)
        shape = tuple(map(len, self.header.layout.region(block).values()))
        fills = dict.fromkeys(self.header.variables, np.nan) | {"method": 0, "status": Status.FAILED}
        self.write_block(block, {name: np.full(shape, fill) for name, fill in fills.items()}, reason)

    def undo_block(self, block: int) -> None:
        """Make a block pending again, in the reverse order of writing."""
        for folder in (DONE, FAILED):
            for entry in self.ledger.entries_of(folder, block):
                self.files.delete(entry.key)
        for name in reversed(self.header.variables):
            self.files.delete(self.header.chunk_key(name, block))

    def survey(self) -> Survey:
        return self.ledger.survey()


def open_surface(path: str | os.PathLike[str], dask: bool = True) -> xr.Dataset:
    """The Dataset in a folder or at an s3:// address, finished or not. Only its coordinates are read.

    Without Dask, selections stay lazy but arithmetic does not, and many small chunks are read several times faster.
    """
    files = Files.at(path)
    remedy = f"`asiangrid verify {path} --repair` restores its metadata"
    if Header.parse(files.read(ROOT), files.location) is None:
        _check_is_store(path, files.names())
        raise DamagedStore(f"{path} was not fully created, or is damaged; {remedy}")
    try:
        surface: xr.Dataset = xr.open_zarr(
            files.for_zarr(), chunks={} if dask else None, consolidated=True, zarr_format=3
        )
    except (ValueError, LookupError, TypeError, RuntimeError) as error:
        raise DamagedStore(f"{path} is damaged ({error}); {remedy}") from error
    return surface


def _check_is_store(path: str | os.PathLike[str], names: list[str]) -> None:
    """Refuse a folder that no run has written to, by the names in it."""
    if not names:
        raise InputError(f"there is no store at {path}; `asiangrid run JOB --out STORE` makes one")
    if LEDGER not in names:
        raise InputError(f"{path} is not an asiangrid store; give the folder that `asiangrid run` wrote")


def read_header(files: Files) -> Header | None:
    """From the checksummed copy if it is intact, or else from the root itself."""
    copy = Header.parse(unseal(files.read(ROOT_COPY)), files.location)
    root = Header.parse(files.read(ROOT), files.location)
    return copy or root
