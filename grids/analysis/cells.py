"""From the cells of a result back to the models, contracts and markets that they price."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.valuation.implied import implied_vols
from asiangrid.pricing.valuation.parity import payoff_legs
from asiangrid.pricing.valuation.request import Request

from ..dataset.blocks import locate
from ..dataset.metadata import variable_attributes
from ..job.axes import Values
from ..job.grid import Grid
from .labels import axes_of, check_surface, grid_of
from .positions import positions_in_job

Calculation = Callable[..., Sequence[Floats]]
"""Of a request and some variables, to two arrays. All are by [set, contract, call or put, strike]."""


def implied_vol(surface: xr.Dataset) -> xr.Dataset:
    """`implied_vol`, and the `error` that it has from the price's."""
    vols, errors = by_request(surface, implied_vols, ("price", "error"))
    attributes = variable_attributes("implied_vol")
    of_error = {**attributes, "long_name": "error of the implied volatility"}
    return xr.Dataset({"implied_vol": vols.assign_attrs(attributes), "error": errors.assign_attrs(of_error)})


def legs(surface: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """The present values of what a call receives and of what it pays."""
    return by_request(surface, _legs, ("price",))


def requests(surface: xr.Dataset) -> Iterator[Request]:
    """One for each cell of a small selection, in row-major order."""
    grid = grid_of(surface)
    positions = positions_in_job(surface)
    for point in itertools.product(*(position.values.flat for position in positions.values())):
        (request,), _ = locate(grid, {dim: [int(index)] for dim, index in zip(positions, point, strict=True)})
        yield request


def _legs(request: Request, prices: Floats) -> Sequence[Floats]:
    values = np.full((2, *prices.shape), np.nan)
    priced = np.asarray(np.isfinite(prices).any(axis=(2, 3)))
    sets = np.flatnonzero(priced.any(axis=1))
    valid = replace(request, models=request.models.take(sets))
    for index in np.flatnonzero(priced.any(axis=0)).tolist():
        if months := [payoff_legs(valid.process(month), month) for month in request.schedules(index)]:
            values[:, sets, index] = np.mean(months, axis=0)[:, :, None]
    return list(values)


def by_request(surface: xr.Dataset, calculate: Calculation, names: Sequence[str]) -> tuple[xr.DataArray, xr.DataArray]:
    """Apply a calculation to each chunk, lazily if the surface is lazy."""
    check_surface(surface)
    grid, dims = grid_of(surface), axes_of(surface)
    arrays = xr.unify_chunks(*(surface[name].transpose(*dims) for name in names))
    chunks = arrays[0].chunksizes
    positions = positions_in_job(surface)
    indices = [position.chunk({dim: chunks[dim]}) if dim in chunks else position for dim, position in positions.items()]
    first, second = xr.apply_ufunc(
        _Chunkwise(grid, calculate, tuple(positions)),
        *arrays,
        *indices,
        output_core_dims=[[], []],
        dask="parallelized",
        output_dtypes=[float, float],
        keep_attrs=True,
    )
    return first.drop_attrs(deep=False), second.drop_attrs(deep=False)


class _Chunkwise:
    """Takes a chunk of each variable, then its indices along each axis of the job. Dask does not look inside it."""

    def __init__(self, grid: Grid, calculate: Calculation, dims: tuple[str, ...]) -> None:
        self.grid, self.calculate, self.dims = grid, calculate, dims

    def __call__(self, *arguments: Values) -> tuple[Floats, ...]:
        count = len(arguments) - len(self.dims)
        variables, shape = [np.ravel(values) for values in arguments[:count]], np.shape(arguments[0])
        priced = np.isfinite(variables[0])
        if not priced.any():
            return tuple(np.full((2, *shape), np.nan))
        region = {dim: np.ravel(index).tolist() for dim, index in zip(self.dims, arguments[count:], strict=True)}
        found, places = locate(self.grid, region)
        places = places.ravel()
        # Lay the cells out as the requests' results lie, calculate a request at a time, and pick the cells out again.
        edges = [0, *itertools.accumulate(math.prod(request.shape) for request in found)]
        given, results = np.full((count, edges[-1]), np.nan), np.full((2, edges[-1]), np.nan)
        given[:, places[priced]] = [values[priced] for values in variables]
        for request, (start, stop) in zip(found, itertools.pairwise(edges), strict=True):
            if np.isfinite(given[0, start:stop]).any():
                values = self.calculate(request, *given[:, start:stop].reshape(count, *request.shape))
                results[:, start:stop] = np.reshape(values, (2, -1))
        return tuple(np.where(priced, results[:, places], np.nan).reshape(2, *shape))
