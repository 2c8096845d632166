"""Opening a store as a lazy Dataset."""

import os

import xarray as xr

from asiangrid.pricing.inputs.errors import InputError

from .files import LEDGER, Files
from .header import ROOT, Header
from .store import DamagedStore


def open_surface(path: str | os.PathLike[str], dask: bool = True) -> xr.Dataset:
    """The Dataset in a folder or at an s3:// address, finished or not. Only its coordinates are read.

    Without Dask, selections stay lazy but arithmetic does not, and many small chunks are read several times faster.
    """
    files = Files.at(path)
    names = files.names()
    if not names:
        raise InputError(f"there is no store at {path}; `asiangrid run JOB --out STORE` makes one")
    remedy = f"`asiangrid verify {path} --repair` restores its metadata"
    if Header.parse(files.read(ROOT), files.location) is None:
        if LEDGER in names:
            raise DamagedStore(f"{path} was not fully created, or is damaged; {remedy}")
        raise InputError(f"{path} is not an asiangrid store; give the folder that `asiangrid run` wrote")
    try:
        surface: xr.Dataset = xr.open_zarr(
            files.for_zarr(), chunks={} if dask else None, consolidated=True, zarr_format=3
        )
    except (ValueError, LookupError, TypeError, RuntimeError) as error:
        raise DamagedStore(f"{path} is damaged ({error}); {remedy}") from error
    return surface
