"""The kinds of plot: which axes and quantities each one takes."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, get_args

import numpy as np
import xarray as xr

from asiangrid.pricing.codes import Status
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.values import choice, flag

from ...job.grid import RESULTS
from ..differences import benchmark_position, comparison_axis, convergence, frequency_axis, values_and_errors
from ..labels import axes_of, check_axis, check_surface, check_variable, grid_of, is_numeric, typed
from ..pieces import loaded
from .densities import densities
from .figures import check_matplotlib
from .views import MOST_PANELS, Kind, View, check_panels, fixed_terms, layer, thinned

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The most that is drawn: points on a line, cells along a map's side, and lines of each sort.
_POINTS, _MAP_CELLS, _LINES, _SMILES, _MODELS = 401, 201, 9, 12, 20
_NAMED = ("model", "scenario")


def plot(
    surface: xr.Dataset,
    kind: Kind | None = None,
    *,
    variable: str | None = None,
    x: str | None = None,
    by: str | None = None,
    benchmark: object = None,
    log: bool = False,
) -> "Figure":
    check_surface(surface)
    if not surface["price"].size:
        raise InputError("the selection has no cells; select labels that the axes have")
    usual: Kind = "smile" if surface.sizes.get("strike", 1) > 1 else "sweep"
    kind = usual if kind is None else choice("the kind of plot", kind, get_args(Kind))
    x, by = (name and check_axis(surface, name, f"a {kind} plot") for name in (x, by))
    if x and x == by:
        raise InputError(f"x and by are both {x!r}; give two different axes")
    if benchmark is not None and kind != "models":
        raise InputError(f"a {kind} plot has no benchmark; leave it out, or choose the kind models")
    if flag("log", log) and kind != "density":
        raise InputError(f"a {kind} plot has no log scale; leave it out, or choose the kind density")
    surface = surface.squeeze([dim for dim in axes_of(surface) if surface.sizes[dim] == 1 and dim not in (x, by)])
    variable = variable and check_variable(surface, variable)

    if kind == "density":
        if x or variable:
            raise InputError("a density plot shows the density by price; leave out x and variable")
        view = _density(surface, by, log)
    elif kind == "models":
        view = _models(surface, variable, x, by, benchmark)
    elif kind == "convergence":
        view = _convergence(surface, variable or "price", x, by)
    else:
        view = _values(surface, kind, variable or ("implied_vol" if kind in ("smile", "surface") else "price"), x, by)
    check_matplotlib()
    from .lines import draw_lines
    from .maps import draw_heatmap, draw_surface

    if kind in ("heatmap", "surface"):
        return draw_heatmap(view) if kind == "heatmap" else draw_surface(view)
    return draw_lines(view, zero=kind in ("models", "convergence"))


def parameters_of(surface: xr.Dataset) -> list[str]:
    """The numeric axes of the model and the market."""
    grid = grid_of(surface)
    swept = (*grid.model_dims, *grid.market_dims)
    return [dim for dim in axes_of(surface) if dim in swept and is_numeric(surface[dim])]


def _first(surface: xr.Dataset, names: Iterable[str], *taken: str | None) -> str | None:
    return next((name for name in names if name in surface.dims and name not in taken), None)


def _needed(surface: xr.Dataset, kind: str, names: Iterable[str], *taken: str | None) -> str:
    numeric = [dim for dim in axes_of(surface) if is_numeric(surface[dim])]
    if found := _first(surface, [*names, *numeric, *axes_of(surface)], *taken):
        return found
    need = "two axes" if any(taken) else "an axis"
    have = ", ".join(axes_of(surface)) or "none"
    raise InputError(f"a {kind} plot needs {need} with several values, and this selection has {have}; select less")


def _values(surface: xr.Dataset, kind: str, variable: str, x: str | None, by: str | None) -> View:
    # A call and its put have one implied volatility.
    sides = ["option"] if variable == "implied_vol" and "option" not in (x, by) else []
    if kind == "smile":
        x = x or check_axis(surface, "strike", "a smile")
        by = by or _first(surface, ("maturity", *_NAMED, *axes_of(surface)), x, *sides)
        room = {x: _POINTS, by: _SMILES}
    elif kind == "sweep":
        x = x or _needed(surface, kind, [*parameters_of(surface), "scenario", "maturity"], by)
        by = by or _first(surface, ("strike", *_NAMED, *parameters_of(surface), *axes_of(surface)), x, *sides)
        room = {x: _POINTS, by: _LINES}
    else:
        x = x or _needed(surface, kind, ["strike"], by)
        by = by or _needed(surface, kind, ["maturity"], x)
        room = {x: _MAP_CELLS, by: _MAP_CELLS}
    check_panels(surface, kind, [x, by, *sides])
    notes = [fixed_terms(surface, sides)]
    cells = _cells(thinned(surface, room, notes), variable)
    drawn = layer(cells, *values_and_errors(cells, variable))
    if sides and "option" in drawn.dims:
        drawn = drawn.isel(option=0)
    if variable == "error":
        drawn.attrs["logarithmic"] = True
    axes = f"{x} and {by}" if kind in ("heatmap", "surface") else x
    return View(f"{drawn.attrs['long_name']} by {axes}", notes, [drawn], x, by)


def _convergence(surface: xr.Dataset, variable: str, x: str | None, by: str | None) -> View:
    frequency = frequency_axis(surface)
    if x not in (None, frequency) or by == frequency:
        raise InputError(f"a convergence plot has {frequency} on its horizontal axis; give another axis as by")
    by = by or _first(surface, (*_NAMED, "strike", *axes_of(surface)), frequency)
    check_panels(surface, "convergence", [frequency, by])
    notes = [fixed_terms(surface)]
    cells = _cells(thinned(surface, {frequency: _POINTS, by: _LINES}, notes), variable).drop_duplicates(frequency)
    found = convergence(cells, variable)
    if np.isfinite(cells[frequency][-1]):
        notes.append("the limit is extrapolated")
    drawn = layer(_with_worse(cells, cells.isel({frequency: -1})), found["gap"], found["error"])
    drawn.attrs["long_name"] = "gap to the continuous limit"
    name = values_and_errors(cells, variable)[0].attrs.get("long_name", variable)
    return View(f"convergence of the {name} in {frequency}", notes, [drawn], frequency, by)


def _models(surface: xr.Dataset, variable: str | None, x: str | None, by: str | None, benchmark: object) -> View:
    by = comparison_axis(surface, by)
    x = x or _needed(surface, "models", ["strike", "maturity"], by)
    names = [variable] if variable else [name for name in ("price", "delta", "gamma") if name in surface]
    check_panels(surface, "models", [x, by], MOST_PANELS // len(names))
    notes = [fixed_terms(surface)]
    label = surface[by].values[benchmark_position(surface, by, benchmark)]
    shown = thinned(surface, {x: _POINTS, by: _MODELS}, notes)
    labels = list(dict.fromkeys([*shown[by].values, label]))
    cells, base = _cells(surface.sel({by: labels, x: shown[x].values}), *names), {by: labels.index(label)}
    layers = []
    for name in names:
        values, errors = values_and_errors(cells, name)
        gap = values - values.variable.isel(base)
        error = None if errors is None else (errors + errors.variable.isel(base)).where(cells[by] != label)
        gap.attrs = {**values.attrs, "long_name": f"difference in {values.attrs.get('long_name', name)}"}
        layers.append(layer(_with_worse(cells, cells.isel(base)), gap, error))
    return View(f"each {by} less {typed(by, label)}", notes, layers, x, by)


def _density(surface: xr.Dataset, by: str | None, log: bool) -> View:
    unused = ("strike", "option")
    if by in unused:
        raise InputError(f"a density does not depend on the {by}; give another axis as by")
    surface = surface.isel({dim: 0 for dim in unused if dim in surface.dims})
    by = by or _first(surface, (*_NAMED, "maturity", *axes_of(surface)))
    check_panels(surface, "density", [by])
    notes = [fixed_terms(surface, (*unused, "strike_type"))]
    drawn = densities(thinned(surface, {by: _LINES}, notes), notes, log)
    return View(f"density of the {drawn['level'].attrs['long_name']}", notes, [drawn], "level", by)


def _cells(surface: xr.Dataset, *variables: str) -> xr.Dataset:
    names = dict.fromkeys([*RESULTS, *variables])
    return loaded(surface[[name for name in names if name in surface]])


def _with_worse(cells: xr.Dataset, other: xr.Dataset) -> xr.Dataset:
    """A difference is ok only if both its cells are."""
    return cells.assign(status=cells["status"].where(cells["status"] != Status.OK, other["status"].variable))
