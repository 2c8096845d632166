"""Writing a book's risk, in the format that the file's name asks for."""

import json
import os
import shutil
import warnings
from pathlib import Path

import xarray as xr

from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.tables import Table
from asiangrid.pricing.inputs.tables.writer import check_writable

from .dataset import KIND

_FORMATS = (".xlsx", ".html", ".htm", ".zarr")


def check_risk_name(out: str | os.PathLike[str], inputs: list[Path]) -> None:
    """Refuse a place that cannot take the result, before the work and not after it."""
    path = Path(out)
    if "://" in os.fspath(out):
        raise InputError(f"{out} is an address, and risk is written to this machine; give a path")
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path} names no format that holds risk; end it in .xlsx, .html or .zarr")
    if path.suffix.lower() != ".zarr" or not path.exists():
        check_writable(path, inputs)
    elif not _is_replaceable(path):
        raise InputError(f"{path} exists and is no earlier risk, so writing to it would lose it; choose another name")


def write_risk(risk: xr.Dataset, table: Table, path: Path) -> None:
    if path.suffix.lower() == ".zarr":
        _write_store(risk, path.resolve())
    elif path.suffix.lower() == ".xlsx":
        from .workbook import write_workbook

        write_workbook(risk, table, path)
    else:
        from .page import write_risk_page

        write_risk_page(risk, table, path)


def _is_replaceable(path: Path) -> bool:
    try:
        return not any(path.iterdir()) or json.loads((path / "zarr.json").read_bytes())["attributes"]["kind"] == KIND
    except (OSError, ValueError, LookupError, TypeError):
        return False


def _write_store(risk: xr.Dataset, path: Path) -> None:
    """The earlier store goes only once the new one is whole."""
    draft, earlier = (path.with_name(f".{path.name}.{os.getpid()}.{word}") for word in ("partial", "earlier"))
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Consolidated metadata")
            risk.to_zarr(draft, mode="w", zarr_format=3)
        if path.exists():
            path.rename(earlier)
        draft.rename(path)
        shutil.rmtree(earlier, ignore_errors=True)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
