"""Differences along an axis, each with its error: by a parameter, by monitoring frequency, and between models."""

import math
from collections.abc import Callable

import numpy as np
import xarray as xr

from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.values import Floats, shown

from ..job.parameters import Indices
from .cells import implied_vol
from .labels import check_axis, check_surface, check_variable, is_numeric, listing


def values_and_errors(surface: xr.Dataset, variable: str) -> tuple[xr.DataArray, xr.DataArray | None]:
    """A variable and its error, if that is known."""
    check_surface(surface)
    name = check_variable(surface, variable)
    if name != "implied_vol":
        return surface[name], surface["error"] if name == "price" else None
    implied = implied_vol(surface)
    return implied["implied_vol"], implied["error"]


def sensitivity(surface: xr.Dataset, along: str, variable: str) -> xr.Dataset:
    values, errors = values_and_errors(surface, variable)
    dim = check_axis(surface, along, "a sensitivity")
    if not is_numeric(surface[dim]):
        raise InputError(f"{dim} has labels, not numbers, so nothing has a slope along it; use compare(along={dim!r})")
    points = surface[dim].values.astype(float)
    distinct = np.unique(points[np.isfinite(points)]).size
    if distinct < 2:
        raise InputError(f"{dim} has only {listing(dim, points)}; a sensitivity needs at least two finite values")

    def slope(of: xr.DataArray, size: int, weigh: Callable[[Floats], Floats] = np.asarray) -> xr.DataArray:
        neighbours, weights = _stencils(points, size)
        terms = (
            of.variable.isel({dim: at}) * xr.Variable(dim, weigh(weight))
            for at, weight in zip(neighbours, weights, strict=True)
        )
        return xr.DataArray(sum(terms), values.coords)

    size = min(distinct, 3)
    slopes = slope(values, size)
    # The next formula up shows what this one leaves out. Where it cannot be had, the next one down overstates that.
    error = abs(slopes - slope(values, 2)) if size == 3 else slopes * np.nan
    if distinct > 3:
        error = (2 * abs(slopes - slope(values, 4))).fillna(error)
    if errors is not None:
        error = error + slope(errors, size, np.abs)
    units = f"{values.attrs.get('units', '1')} per unit of {dim}"
    name = values.attrs.get("long_name", variable)
    slopes = _labelled(slopes, f"slope of the {name} by {dim}", units)
    return xr.Dataset({"slope": slopes, "error": _labelled(error, "error of the slope", units)})


def _stencils(points: Floats, size: int) -> tuple[Indices, Floats]:
    """The positions of each point's neighbours, and their weights in the derivative there: both [neighbour, point]."""
    finite = np.isfinite(points)
    ordered, positions = np.unique(np.where(finite, points, points[finite][0]), return_index=True)
    positions = np.where(finite[positions], positions, finite.argmax())
    first = (np.searchsorted(ordered, points) - (size - 1) // 2).clip(0, ordered.size - size)
    ranks = first + np.arange(size)[:, None]
    offsets = ordered[ranks] - np.where(finite, points, ordered[-1])
    scale = abs(offsets).max(axis=0)
    powers = (offsets / scale).T[:, None, :] ** np.arange(size)[:, None]
    weights = np.linalg.solve(powers, np.eye(size)[1]).T / scale
    return positions[ranks], np.where(finite, weights, np.nan)


def frequency_axis(surface: xr.Dataset) -> str:
    dim = check_axis(surface, "fixings" if "fixings" in surface.dims else "monitoring", "convergence")
    if np.unique(surface[dim]).size < 2:
        raise InputError(f"{dim} has only {listing(dim, surface[dim].values)}; convergence needs at least two values")
    return dim


def convergence(surface: xr.Dataset, variable: str) -> xr.Dataset:
    dim = frequency_axis(surface)
    surface = surface.drop_duplicates(dim).sortby(dim)
    values, errors = values_and_errors(surface, variable)
    errors = xr.zeros_like(values) if errors is None else errors
    rates = surface[dim].values.astype(float)

    def extrapolated(of: xr.DataArray, last: int, sign: float = -1.0) -> xr.DataArray:
        """The gap falls as 1/frequency, so two frequencies give the limit."""
        coarse, fine = (of.isel({dim: position}, drop=True) for position in (last - 1, last))
        share = rates[last - 1] / (rates[last] - rates[last - 1])
        return xr.DataArray(fine + share * (fine + sign * coarse))

    if rates[-1] == math.inf:
        limit, limit_error = (of.isel({dim: -1}, drop=True) for of in (values, errors))
    else:
        limit = extrapolated(values, -1)
        earlier = extrapolated(values, -2) if rates.size > 2 else values.isel({dim: -1}, drop=True)
        limit_error = extrapolated(errors, -1, 1.0) + abs(limit - earlier)
    gap, error = values - limit, errors + limit_error
    clear = gap.where(abs(gap) > 2 * error)
    ratio = clear.shift({dim: 1}) / clear
    order = np.log(ratio.where(ratio > 0)) / xr.Variable(dim, np.diff(np.log(rates), prepend=np.nan))
    name, units = values.attrs.get("long_name", variable), values.attrs.get("units", "1")
    found = {
        "limit": _labelled(limit, f"{name} with continuous monitoring", units),
        "gap": _labelled(gap, f"{name} less its continuous limit", units),
        "error": _labelled(error, "error of the gap", units),
        "order": _labelled(xr.DataArray(order), "order at which the gap falls", "1"),
    }
    return xr.Dataset(found)


def comparison_axis(surface: xr.Dataset, along: str | None) -> str:
    default = "scenario" if "scenario" in surface.dims and "model" not in surface.dims else "model"
    if along is None and default not in surface.dims:
        raise InputError("a comparison needs several models; give the job [models.<label>] tables, or scenarios")
    return check_axis(surface, along or default, "a comparison")


def benchmark_position(surface: xr.Dataset, dim: str, benchmark: object) -> int:
    labels = surface[dim].values.tolist()
    if benchmark is None or benchmark in labels:
        return 0 if benchmark is None else int(labels.index(benchmark))
    words = [str(label).lower() for label in labels]
    if str(benchmark).strip().lower() not in words:
        raise InputError(
            f"the benchmark is {shown(benchmark)}, which is not on the axis {dim}; it has {listing(dim, labels)}"
        )
    return words.index(str(benchmark).strip().lower())


def compare(surface: xr.Dataset, benchmark: object, along: str | None) -> xr.Dataset:
    check_surface(surface)
    dim = comparison_axis(surface, along)
    position = benchmark_position(surface, dim, benchmark)
    base, label = surface.isel({dim: position}), surface[dim].values[position]
    base = base.drop_vars([name for name in base.coords if dim in surface[name].dims])
    found = {
        name: _labelled(it - base[name], f"{it.attrs.get('long_name', name)} less the benchmark's", _units(it))
        for name, it in surface.items()
        if name not in ("error", "status", "method")
    }
    others = xr.Variable(dim, np.arange(surface.sizes[dim]) != position)
    error = (surface["error"] + base["error"]) * others
    found["error"] = _labelled(error, "error of the difference", _units(surface["error"]))
    relative = found["price"] / base["price"].where(base["price"] > base["error"])
    found["relative_price"] = _labelled(relative, "difference as a share of the benchmark's price", "1")
    return xr.Dataset(found, attrs={"benchmark": label.item() if isinstance(label, np.generic) else label})


def _units(values: xr.DataArray) -> str:
    return str(values.attrs.get("units", "1"))


def _labelled(values: xr.DataArray, long_name: str, units: str) -> xr.DataArray:
    return values.drop_attrs(deep=False).assign_attrs(long_name=long_name, units=units)
