"""A result as a tidy table or a NetCDF file, written a piece at a time."""

import csv
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from types import ModuleType

import numpy as np
import xarray as xr

from asiangrid.pricing.codes import Method, Status
from asiangrid.pricing.inputs.errors import InputError, import_extra
from asiangrid.pricing.inputs.tables.writer import as_text, check_writable, replacing, write_table

from ..dataset.metadata import variable_attributes
from ..job.axes import Values
from ..job.grid import RESULTS
from .cells import implied_vol
from .labels import MAIN_TERMS, axes_of, check_surface, grid_of
from .pieces import Piece, pieces

Converter = Callable[[Values], Values]
Writer = Callable[[xr.Dataset, Iterable[Piece], Path], None]

_WORDS = {
    name: np.array([code.name.lower() for code in codes], object)
    for name, codes in (("status", Status), ("method", Method))
}
_SHEET_ROWS = 2**20 - 1  # Excel's limit, less the header
_ROWS_AT_ONCE = 2**15  # as Python objects


def export(surface: xr.Dataset, path: Path, add_vols: bool = False) -> dict[Status, int]:
    """Write the format that the name asks for, and count the cells by status. A failure leaves the old file."""
    check_surface(surface)
    write = _WRITERS.get(path.suffix.lower())
    if write is None:
        raise InputError(f"{path} names no format; end it in .csv, .tsv, .xlsx, .parquet or .nc")
    check_writable(path)
    counts = np.zeros(len(Status), np.int64)
    add_vols = add_vols and "implied_vol" not in surface

    def counted() -> Iterator[Piece]:
        for region, cells in pieces(surface):
            counts[:] += np.bincount(cells["status"].values.ravel(), minlength=len(Status))
            yield Piece(region, cells.assign(implied_vol=implied_vol(cells)["implied_vol"]) if add_vols else cells)

    # A writer takes only names, types and attributes from its first argument.
    added = {"implied_vol": surface["price"].assign_attrs(variable_attributes("implied_vol"))} if add_vols else {}
    write(surface.assign(added), counted(), path)
    return dict(zip(Status, counts.tolist(), strict=True))


def _headers(surface: xr.Dataset) -> list[str]:
    axes = [*grid_of(surface).axes, *axes_of(surface)]
    terms = [name for name in MAIN_TERMS if name not in axes]
    scenarios = [str(name) for name, labels in surface.coords.items() if labels.ndim and labels.dims != ("model",)]
    labels = [name for name in (*terms, *axes, *scenarios) if name in surface.coords]
    return list(dict.fromkeys([*labels, *RESULTS, *map(str, surface)]))


def _column(cells: xr.Dataset, name: str, convert: Converter = np.asarray) -> Values:
    """One value a row. Labels are converted before they are repeated."""
    variable = cells.variables[name]
    values = _WORDS[name][variable.values.ravel()] if name in _WORDS else convert(variable.values.ravel())
    return np.ravel(xr.Variable(variable.dims, values.reshape(variable.shape)).set_dims(cells["price"].sizes).values)


def _for_csv(labels: Values) -> Values:
    def written(label: object) -> str:
        return as_text(label) if isinstance(label, str) else "" if label != label else str(label).lower()

    return np.array([written(label) for label in labels.tolist()], object)


def _rows(parts: Iterable[Piece], headers: list[str], for_labels: Converter) -> Iterator[tuple[object, ...]]:
    for _, cells in parts:
        columns = [_column(cells, name, for_labels if name in cells.coords else np.asarray) for name in headers]
        for start in range(0, cells["price"].size, _ROWS_AT_ONCE):
            batch = (column[start : start + _ROWS_AT_ONCE] for column in columns)
            blanked = (np.where(np.isnan(it), np.array(None), it) if it.dtype.kind == "f" else it for it in batch)
            yield from zip(*(column.tolist() for column in blanked), strict=True)


def _write_csv(surface: xr.Dataset, parts: Iterable[Piece], path: Path) -> None:
    headers = _headers(surface)
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t" if path.suffix.lower() == ".tsv" else ",")
        writer.writerow(map(as_text, headers))
        writer.writerows(_rows(parts, headers, _for_csv))


def _write_workbook(surface: xr.Dataset, parts: Iterable[Piece], path: Path) -> None:
    if (cells := surface["price"].size) > _SHEET_ROWS:
        raise InputError(f"{path} would have {cells:,} rows, and a sheet holds {_SHEET_ROWS:,}; use --sel, or .parquet")
    headers = _headers(surface)
    write_table(path, headers, _rows(parts, headers, np.asarray))


def _write_parquet(surface: xr.Dataset, parts: Iterable[Piece], path: Path) -> None:
    arrow, parquet = _need("pyarrow", path), _need("pyarrow.parquet", path)
    headers = _headers(surface)
    types = {
        name: arrow.from_numpy_dtype(surface[name].dtype)
        if surface[name].dtype.kind in "fiub" and name not in _WORDS
        else arrow.string()
        for name in headers
    }
    schema = arrow.schema(types, metadata={str(key): str(value) for key, value in surface.attrs.items()})
    with replacing(path) as draft, draft.open("wb") as file, parquet.ParquetWriter(file, schema) as writer:
        for _, cells in parts:
            columns = [
                arrow.array(_column(cells, name, _as_objects), types[name], from_pandas=True) for name in headers
            ]
            writer.write_table(arrow.table(columns, schema=schema))


def _as_objects(values: Values) -> Values:
    """Text comes from Zarr in a dtype that Arrow and HDF5 do not take."""
    return values if values.dtype.kind in "fiub" else values.astype(object)


def _write_netcdf(surface: xr.Dataset, parts: Iterable[Piece], path: Path) -> None:
    netcdf = _need("h5netcdf", path)
    _need("h5py", path)
    dims = axes_of(surface)
    labels = {name: (it.dims, _as_objects(it.values), it.attrs) for name, it in surface.coords.items()}
    with replacing(path) as draft:
        xr.Dataset(coords=labels, attrs=surface.attrs).to_netcdf(draft, engine="h5netcdf")
        with netcdf.File(draft, "a") as file:
            for name, values in surface.items():
                fill = np.nan if values.dtype.kind == "f" else None
                stored = file.create_variable(name, dims, values.dtype, fillvalue=fill)
                for key, value in values.attrs.items():
                    stored.attrs[key] = np.array(value, values.dtype) if key == "flag_values" else value
            for region, cells in parts:
                for name in surface:
                    file[name][tuple(region.values()) or ...] = (
                        cells.variables[name].set_dims(cells["price"].sizes).values
                    )


def _need(module: str, path: Path) -> ModuleType:
    remedy = 'run pip install ".[export]" in the asiangrid checkout, or write a .csv file'
    return import_extra(module, f"{path} needs {module}; {remedy}")


_WRITERS: dict[str, Writer] = {
    **dict.fromkeys((".csv", ".tsv"), _write_csv),
    ".xlsx": _write_workbook,
    **dict.fromkeys((".parquet", ".pq"), _write_parquet),
    **dict.fromkeys((".nc", ".nc4", ".netcdf"), _write_netcdf),
}
