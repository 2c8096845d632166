"""What a store says about itself: its job, its arrays and their chunks."""

import hashlib
import json
import warnings
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.values import shown

from ..dataset.job import Job
from ..dataset.metadata import FORMAT_VERSION, coordinates
from ..job.grid import RESULTS
from ..job.jobfile import Table
from ..planning.layout import Layout
from .codec import ZSTD_LEVEL
from .files import Files

ROOT = "zarr.json"
MARKERS_A_FOLDER = 1000  # what S3 lists in one request
_FIXED = 9  # the store's folder, its root, and the ledger's own files and folders


@dataclass(frozen=True)
class Header:
    """The root metadata, which holds a copy of every array's. Stores are read by this, never by today's layout."""

    spec: Table
    arrays: Mapping[str, Table]
    """Zarr's metadata for each variable and coordinate."""
    layout: Layout
    attributes: Table

    @classmethod
    def parse(cls, text: bytes | None, location: str) -> Self | None:
        """None if this is not the root of a surface."""
        try:
            root = json.loads(text or b"")
            version, job = root["attributes"]["format_version"], root["attributes"]["job"]
            if version not in range(1, FORMAT_VERSION + 1):
                problem = f"{location} has store format {shown(version)}, and this release reads up to {FORMAT_VERSION}"
                raise InputError(f"{problem}; use the release that wrote it, or a later one")
            arrays = root["consolidated_metadata"]["metadata"]
            status = arrays["status"]
            chunks = status["chunk_grid"]["configuration"]["chunk_shape"]
            layout = Layout(tuple(status.get("dimension_names") or ()), tuple(status["shape"]), tuple(chunks))
            return cls(json.loads(job), arrays, layout, root["attributes"]) if layout.block_count else None
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, ArithmeticError):
            return None

    @property
    def format(self) -> int:
        return int(self.attributes["format_version"])

    @cached_property
    def identity(self) -> str:
        """A digest of the job and its blocks, by which a marker says what it vouches for."""
        text = json.dumps([self.attributes["job"], self.layout.dims, self.layout.chunks])
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    @property
    def variables(self) -> tuple[str, ...]:
        """The arrays that blocks fill, in the order of writing: a status may vouch only for what is already there."""
        extra = [name for name in self.spec.get("output", {}).get("variables", ()) if name in self.arrays]
        return (*extra, "method", "error", "price", "status")

    def chunk_key(self, variable: str, block: int) -> str:
        return self._key(variable, self.layout.block_index(block))

    @property
    def coordinate_keys(self) -> list[str]:
        """Each coordinate is one chunk."""
        names = (name for name in self.arrays if name not in self.variables)
        return [self._key(name, (0,) * len(self.arrays[name]["shape"])) for name in names]

    def _key(self, array: str, index: tuple[int, ...]) -> str:
        return f"{array}/" + _separator(self.format).join(["c", *map(str, index)])


def _separator(version: int) -> str:
    """Between the indices in a chunk's name. A slash costs a folder for every index but the last."""
    return "/" if version == 1 else "."


def inode_count(job: Job) -> int:
    """The files and folders of a finished store: each block's chunks and marker, and the metadata and coordinates."""
    arrays = len(RESULTS) + len(job.grid.variables)
    blocks = job.layout.block_count
    return blocks * (arrays + 1) + -(-blocks // MARKERS_A_FOLDER) + 2 * arrays + 3 * len(coordinates(job.grid)) + _FIXED


def array_metadata(files: Files, name: str) -> Table:
    """As the array's own folder has it; empty if it is missing or damaged."""
    try:
        found = json.loads(files.read(f"{name}/{ROOT}") or b"")
    except ValueError:
        return {}
    return found if isinstance(found, dict) else {}


def skeleton(job: Job, like: Header | None = None) -> dict[str, bytes]:
    """The files of a store in which nothing is priced yet: metadata and coordinates.

    Given the header of an existing store, they keep its format and its identity.
    """
    import dask.array
    from zarr.codecs import Crc32cCodec, ZstdCodec
    from zarr.storage import MemoryStore

    template = job.dataset()
    # One placeholder chunk a variable, so that the cost does not grow with the number of blocks.
    empty = {name: dask.array.empty(array.shape, dtype=array.dtype, chunks=-1) for name, array in template.items()}
    template = template.copy(data=empty)
    if like is not None:
        template.attrs = dict(like.attributes)
    names = {"name": "default", "configuration": {"separator": _separator(template.attrs["format_version"])}}
    compressors = (ZstdCodec(level=ZSTD_LEVEL), Crc32cCodec())
    encoding: dict[Hashable, dict[str, object]] = {
        name: {"compressors": compressors, "chunk_key_encoding": names} for name in template.variables
    }
    for name, array in template.items():
        encoding[name] |= {"chunks": job.layout.chunks, "fill_value": np.nan if array.dtype.kind == "f" else 0}
    for name, array in template.coords.items():
        encoding[name]["chunks"] = array.shape

    files: dict[str, Any] = {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        template.to_zarr(
            MemoryStore(files),
            encoding=encoding,
            compute=False,
            consolidated=True,
            zarr_format=3,
            safe_chunks=False,
            write_empty_chunks=True,
        )
    return {key: bytes(buffer.to_bytes()) for key, buffer in files.items()}


def differences(stored: object, given: object, place: str = "") -> Iterator[str]:
    """Each key on which two jobs disagree, in words."""
    if place == "market.recorded_days":  # a store is finished on its own days, whichever `holidays` is installed now
        return
    if isinstance(stored, Mapping | None) and isinstance(given, Mapping | None) and stored != given:
        stored, given = stored or {}, given or {}
        for key in {**stored, **given}:
            yield from differences(stored.get(key), given.get(key), f"{place}.{key}" if place else key)
    elif stored != given:
        there, here = ("not set" if value is None else shown(value) for value in (stored, given))
        yield f"{place}: {there} in the store, {here} in the job"
