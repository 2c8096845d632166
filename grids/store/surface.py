"""Opening a store as a lazy Dataset."""

import os

import xarray as xr

from .files import Files
from .header import ROOT, Header
from .store import DamagedStore, check_is_store


def open_surface(path: str | os.PathLike[str], dask: bool = True) -> xr.Dataset:
    """The Dataset in a folder or at an s3:// address, finished or not. Only its coordinates are read.

    Without Dask, selections stay lazy but arithmetic does not, and many small chunks are read several times faster.
    """
    files = Files.at(path)
    remedy = f"`asiangrid verify {path} --repair` restores its metadata"
    if Header.parse(files.read(ROOT), files.location) is None:
        check_is_store(path, files.names())
        raise DamagedStore(f"{path} was not fully created, or is damaged; {remedy}")
    try:
        surface: xr.Dataset = xr.open_zarr(
            files.for_zarr(), chunks={} if dask else None, consolidated=True, zarr_format=3
        )
    except (ValueError, LookupError, TypeError, RuntimeError) as error:
        raise DamagedStore(f"{path} is damaged ({error}); {remedy}") from error
    return surface
