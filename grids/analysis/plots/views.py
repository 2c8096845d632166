"""Choosing what a plot shows: its axes, its panels, and the cells that it has room for."""

import itertools
import math
import shlex
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
import xarray as xr

from asiangrid.pricing.codes import Method
from asiangrid.pricing.inputs.errors import InputError

from ...job.parameters import Indices
from ..labels import MAIN_TERMS, axes_of, described, grid_of, is_numeric, listing, typed

MOST_PANELS = 12
STANDARD_ERRORS = 2.0  # half the width of a simulated price's band
Kind = Literal["smile", "heatmap", "surface", "sweep", "convergence", "models", "density"]


class View(NamedTuple):
    """What is drawn. Any dimension of a layer other than `x` and `by` becomes panels."""

    title: str
    notes: list[str]
    layers: list[xr.Dataset]
    """Each has `value`, `status`, `simulated` and `band`, the uncertainty of the value."""
    x: str
    by: str | None

    def panels(self) -> Iterator[tuple[str, xr.Dataset]]:
        """Each panel's heading and its cells, by [line or row, x]."""
        for layer in self.layers:
            dims = [dim for dim in layer["value"].dims if dim not in (self.x, self.by)]
            for point in itertools.product(*(range(layer.sizes[dim]) for dim in dims)):
                cells = layer.isel(dict(zip(dims, point, strict=True)))
                cells = cells if self.by else cells.expand_dims("line")
                yield described({dim: cells[dim].values for dim in dims}), cells.transpose(..., self.x)


def layer(cells: xr.Dataset, values: xr.DataArray, errors: xr.DataArray | None) -> xr.Dataset:
    """A quantity in the units that people quote it in."""
    name, units, scale = values.attrs.get("long_name", values.name), values.attrs.get("units", "1"), 1.0
    if units == "1/year^0.5":
        units, scale = "%", 100.0
    simulated = cells["method"] == Method.MONTE_CARLO
    band = np.nan if errors is None else errors * xr.where(simulated, STANDARD_ERRORS, 1.0)
    parts = {"value": scale * values, "band": scale * band, "status": cells["status"], "simulated": simulated}
    drawn = xr.Dataset({key: xr.DataArray(part).reset_coords(drop=True) for key, part in parts.items()})
    drawn = xr.broadcast(drawn)[0].assign_coords({dim: cells[dim].variable for dim in drawn.dims})
    return drawn.assign_attrs(long_name=name, units=units)


def check_panels(surface: xr.Dataset, kind: str, drawn: Sequence[str | None], most: int = MOST_PANELS) -> None:
    """Refuse more panels than can be read, and name a selection that leaves few enough."""
    left = {dim: surface.sizes[dim] for dim in axes_of(surface) if dim not in drawn and surface.sizes[dim] > 1}
    if (panels := math.prod(left.values())) <= most:
        return
    chosen: dict[str, str] = {}
    for dim in sorted(left, key=lambda dim: -left[dim]):
        if math.prod(size for other, size in left.items() if other not in chosen) > min(most, 4):
            chosen[dim] = typed(dim, surface[dim].values[left[dim] // 2])
    options = " ".join(f"--sel {shlex.quote(f'{dim}={label}')}" for dim, label in chosen.items())
    axes = "; ".join(f"{dim}: {listing(dim, surface[dim].values, 6)}" for dim in left)
    raise InputError(
        f"a {kind} plot would need {panels:,} panels for the axes left over ({axes}), and {most} fit; "
        f"choose some values with {options}, or with .sel in Python"
    )


def thinned(surface: xr.Dataset, room: Mapping[str, int] | Mapping[str | None, int], notes: list[str]) -> xr.Dataset:
    """Numeric axes in rising order, and an even sample of any that has more values than there is room for."""
    positions = {}
    for dim, most in room.items():
        if dim is not None:
            size = surface.sizes[dim]
            order = np.argsort(surface[dim].values, kind="stable") if is_numeric(surface[dim]) else np.arange(size)
            positions[dim] = order if size <= most else order[_sample(size, most)]
            if size > most:
                notes.append(f"{positions[dim].size} of {size:,} values of {dim}")
    return surface.isel(positions)


def _sample(size: int, most: int) -> Indices:
    """Both ends, and equal steps between them if that leaves at least half as many, best through the middle."""
    for count in sorted(range(most, most // 2, -1), key=lambda count: count % 2 == 0):
        if (size - 1) % (count - 1) == 0:
            return np.arange(0, size, (size - 1) // (count - 1))
    return np.linspace(0, size - 1, most).round().astype(int)


def fixed_terms(surface: xr.Dataset, without: Sequence[str] = ()) -> str:
    """What all the cells have in common, of the contract's main terms and the job's axes."""
    names = dict.fromkeys([*MAIN_TERMS, *grid_of(surface).axes])
    labels = {name: surface[name].values for name in names if name in surface.coords and not surface[name].ndim}
    for name, usual in (("strike_type", "fixed"), ("underlying", "spot")):
        if name in surface.coords and not surface[name].ndim and surface[name].item() != usual:
            labels[name] = surface[name].values
    european = ("monitoring", "fixings") if labels.get("average") == "none" else ()
    return described({name: label for name, label in labels.items() if name not in (*without, *european)})
