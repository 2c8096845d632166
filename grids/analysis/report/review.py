"""What one pass over a result finds."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from asiangrid.pricing.codes import Method, Status
from asiangrid.pricing.inputs.values import Floats

from ...job.grid import RESULTS
from ..arbitrage import COMPARED, Findings
from ..cells import requests
from ..labels import axes_of, is_numeric
from ..pieces import Piece, pieces

Position = dict[str, int]

LISTED = 10
_EXAMPLES = 3  # of each status without a price
_NOT_PRICED, _NOT_OK = 1e6, 0.2  # added to a cell's distance from the middle of the grid


class Cell(NamedTuple):
    position: Position
    price: float
    error: float
    status: Status
    method: Method


class Review(NamedTuple):
    counts: NDArray[np.int64]
    """Cells by [status, method]."""
    errors: Floats
    """The largest, by method."""
    worst: list[Cell]
    unpriced: list[Cell]
    """The first few that are invalid, and that have failed."""
    arbitrage: pd.DataFrame
    centre: Position | None
    """A priced cell near the money, for the plots to pass through."""

    @property
    def cells(self) -> int:
        return int(self.counts.sum())

    @property
    def breaches(self) -> int:
        return int(sum(self.arbitrage.attrs["found"].values()))

    def count(self, status: Status) -> int:
        return int(self.counts[status].sum())


def review(surface: xr.Dataset) -> Review:
    counts, errors = np.zeros((len(Status), len(Method)), np.int64), np.full(len(Method), np.nan)
    findings, distances = Findings(surface, LISTED), {dim: _distances(surface, dim) for dim in axes_of(surface)}
    worst: list[Cell] = []
    unpriced: dict[Status, list[Cell]] = {Status.FAILED: [], Status.INVALID: []}
    nearest, centre = _NOT_PRICED, None
    for piece in pieces(surface[list(RESULTS)], COMPARED):
        error, status, method = (piece.cells[name].values.ravel() for name in RESULTS[1:])
        counts += np.bincount(status * len(Method) + method, minlength=counts.size).reshape(counts.shape)
        for code, cells in unpriced.items():
            cells += [_cell(piece, index) for index in np.flatnonzero(status == code)[: _EXAMPLES - len(cells)]]
        priced = np.flatnonzero(np.isfinite(error))
        if not priced.size:
            continue
        np.fmax.at(errors, method[priced], error[priced])
        worst = sorted([*worst, *_largest_errors(piece)], key=lambda cell: -cell.error)[:LISTED]
        findings.add(piece.cells)
        distance = np.ravel(sum(np.ix_(*(distances[dim][part] for dim, part in piece.region.items()))))[priced]
        distance = distance + _NOT_OK * (status[priced] != Status.OK)
        if distance.min() < nearest:
            nearest, centre = distance.min(), _cell(piece, priced[distance.argmin()]).position
    examples = [cell for cells in unpriced.values() for cell in cells]
    return Review(counts, errors, worst, examples, findings.table(), centre)


def why_invalid(surface: xr.Dataset, cell: Cell) -> str:
    request = next(requests(surface.isel(cell.position)))
    return request.models.problem(0) or request.problems()[0] or "its model and its contract do not go together"


def _largest_errors(piece: Piece) -> list[Cell]:
    """The strikes and sides of one contract have much the same error, so only the worst of them counts."""
    errors = piece.cells["error"].variable.fillna(-1.0)
    shared = [dim for dim in ("option", "strike") if dim in errors.dims]
    indices = errors.copy(data=np.arange(errors.size).reshape(errors.shape)).transpose(..., *shared).values
    indices = indices.reshape(-1, math.prod(errors.sizes[dim] for dim in shared))
    flat = errors.values.ravel()
    each = indices[np.arange(len(indices)), flat[indices].argmax(axis=1)]
    return [_cell(piece, index) for index in each[np.argsort(-flat[each], kind="stable")[:LISTED]] if flat[index] >= 0]


def _cell(piece: Piece, index: int | np.intp) -> Cell:
    offsets = np.unravel_index(index, piece.cells["price"].shape) if piece.region else ()
    position = {dim: part.start + int(at) for (dim, part), at in zip(piece.region.items(), offsets, strict=True)}
    price, error, status, method = (piece.cells[name].values.flat[index].item() for name in RESULTS)
    return Cell(position, price, error, Status(status), Method(method))


def _distances(surface: xr.Dataset, dim: str) -> Floats:
    """How far each label is, from 0 to 1, from the one to show: the first name, one year, or the middle number."""
    labels = surface[dim].values
    if not is_numeric(surface[dim]):
        # The first of several models is their benchmark, and often has no smile to show.
        flat = surface["name"].values == "black_scholes" if dim == "model" and "name" in surface.coords else 0
        return np.asarray((np.arange(labels.size) / labels.size + flat) / 2)
    ranks = np.argsort(np.argsort(labels))
    wanted = ranks[abs(labels - 1).argmin()] if dim == "maturity" else (labels.size - 1) // 2
    return np.asarray(abs(ranks - wanted) / labels.size)
