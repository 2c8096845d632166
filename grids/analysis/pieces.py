"""Reading a result a piece at a time, so that its size does not matter."""

import itertools
import math
import traceback
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr
from dask.array.core import normalize_chunks
from numpy.typing import NDArray

from asiangrid.pricing.codes import Status

from ..store.store import DamagedStore
from .labels import axes_of

PIECE_CELLS = 2**18  # 2 MiB a variable
PRICED = (Status.OK.value, Status.INEXACT.value, Status.FORMAL.value)
_REMEDY = "`asiangrid verify STORE --repair` finds the damaged blocks, and a run then prices them again"


class Piece(NamedTuple):
    region: dict[str, slice]
    cells: xr.Dataset
    """In memory."""


def pieces(surface: xr.Dataset, whole: Collection[str] = ()) -> Iterator[Piece]:
    """Runs of whole chunks, so that none is read or priced twice. The axes in `whole` are never cut."""
    dims, price = axes_of(surface), surface["price"]
    stored = [price.encoding.get("preferred_chunks", {}).get(dim, 1) for dim in dims]
    chunks = dict(zip(dims, price.chunks or normalize_chunks(tuple(stored), price.shape), strict=True))
    sizes = {dim: surface.sizes[dim] if dim in whole else max(chunks[dim], default=0) for dim in dims}
    cuts = {dim: [slice(0, surface.sizes[dim])] for dim in dims}
    for dim in (dim for dim in reversed(dims) if dim not in whole):
        others = math.prod(size for other, size in sizes.items() if other != dim)
        cuts[dim] = _runs(chunks[dim], PIECE_CELLS // max(others, 1))
        sizes[dim] = max((cut.stop - cut.start for cut in cuts[dim]), default=0)
    for parts in itertools.product(*cuts.values()) if price.size else ():
        region = dict(zip(dims, parts, strict=True))
        yield Piece(region, loaded(surface.isel(region)).transpose(*dims))


def _runs(chunks: tuple[int, ...], longest: int) -> list[slice]:
    runs: list[slice] = []
    for start, stop in itertools.pairwise(itertools.accumulate(chunks, initial=0)):
        if runs and stop - runs[-1].start <= longest:
            start = runs.pop().start
        runs.append(slice(start, stop))
    return runs


def loaded(part: xr.Dataset) -> xr.Dataset:
    """In memory. Raises DamagedStore for a chunk that fails its checksum, or is missing beside its status."""
    try:
        cells = _read(part)
        holes = _holes(cells) & ("preferred_chunks" in part["price"].encoding)
        if holes.any():  # a run may have finished the block between two reads
            cells = _read(part)
            holes &= _holes(cells)
    except (ValueError, RuntimeError) as error:
        if not _raised_in_zarr(error):
            raise
        raise DamagedStore(f"the store is damaged ({error}); {_REMEDY}") from error
    if holes.any():
        raise DamagedStore(f"the store is damaged (cells that are marked as priced have no price); {_REMEDY}")
    return cells


def _read(part: xr.Dataset) -> xr.Dataset:
    """`where` turns codes into floats, and the cells that it masks count as pending."""
    cells = part.compute()
    codes = [name for name in ("status", "method") if cells[name].dtype.kind == "f"]
    return cells.assign({name: cells[name].fillna(0).astype(np.uint8) for name in codes})


def _holes(cells: xr.Dataset) -> NDArray[np.bool_]:
    return np.asarray((cells["status"].isin(PRICED) & (cells["price"] + cells["error"]).isnull()).values)


def _raised_in_zarr(error: BaseException) -> bool:
    frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    return any(frame.f_globals.get("__name__", "").startswith("zarr.") for frame in frames)
