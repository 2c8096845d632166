"""The report's plots: each kind that the axes allow, through one cell of the grid."""

from collections.abc import Iterator
from typing import Any

import xarray as xr

from asiangrid.pricing.inputs.errors import InputError

from ..cells import implied_vol
from ..labels import axes_of, grid_of, is_numeric
from ..pieces import loaded
from ..plots.figures import check_matplotlib
from ..plots.kinds import parameters_of, plot
from ..plots.views import Kind, thinned
from .review import Position
from .templates import Picture

_MOST_SWEEPS = 4


def through(surface: xr.Dataset, centre: Position, *kept: str | None) -> xr.Dataset:
    return surface.isel({dim: at for dim, at in centre.items() if dim not in kept})


def gallery(surface: xr.Dataset, centre: Position) -> Iterator[Picture]:
    try:
        check_matplotlib()
    except InputError as error:
        yield Picture(f"There are no plots: {error}.", quiet=False)
        return
    for part, kind, options in _plots(surface, centre):
        try:
            figure = plot(part, kind, **options)
        except InputError as error:
            yield Picture(f"There is no {kind} plot: {error}.")
            continue
        words = ": ".join(text.get_text().replace(r"\$", "$").replace("\n", " ") for text in figure.texts)
        yield Picture.of(figure, words)


def _plots(surface: xr.Dataset, centre: Position) -> Iterator[tuple[xr.Dataset, Kind, dict[str, Any]]]:
    axes = [dim for dim in axes_of(surface) if surface.sizes[dim] > 1]
    parameters = [dim for dim in parameters_of(surface) if dim in axes]
    frequencies = [dim for dim in ("monitoring", "fixings") if dim in axes]
    named = next((dim for dim in ("model", "scenario") if dim in axes), None)
    strike = "strike" if "strike" in axes else None

    def first(*names: str | None) -> str | None:
        return next((name for name in names if name in axes), None)

    variable = "implied_vol" if _has_smile(through(surface, centre, strike, "option")) else "price"
    sides = "option" if variable == "implied_vol" else None
    if strike:
        others = [dim for dim in axes if dim not in (strike, "option")]
        by = first("maturity", named, *parameters, *frequencies, *others)
        smile = through(surface, centre, strike, by, sides)
        yield smile, "smile", {"by": by, "variable": variable}
        if by == "maturity":
            yield smile, "surface", {"variable": variable}
        if by and is_numeric(surface[by]):
            yield through(surface, centre, strike, by), "heatmap", {"by": by}
    elif "maturity" in axes:
        yield through(surface, centre, "maturity", named), "sweep", {"x": "maturity"}
    for dim in parameters[:_MOST_SWEEPS]:
        lines = strike or next((other for other in axes if other != dim), None)
        # Implied volatilities put all strikes on one scale, but the market moves them little.
        shown = "price" if dim in grid_of(surface).market_dims or not strike else variable
        part = through(surface, _holder(surface, centre, dim), dim, lines, sides if shown == variable else None)
        yield part, "sweep", {"x": dim, "variable": shown}
    for dim in frequencies:
        averaged = _averaged(surface, centre)
        yield through(surface, averaged, dim, first(named, strike)), "convergence", {}
    if named and (x := first(strike, "maturity", *parameters, *frequencies)):
        for name in (name for name in ("price", "delta", "gamma") if name in surface):
            yield through(surface, centre, named, x), "models", {"by": named, "x": x, "variable": name}
    elif named:
        yield through(surface, centre, named), "sweep", {"x": named}
    yield through(surface, centre, first(named, "maturity")), "density", {}


def _has_smile(surface: xr.Dataset) -> bool:
    sample = thinned(surface, {"strike": 21} if "strike" in surface.dims else {}, [])
    return bool(implied_vol(loaded(sample))["implied_vol"].notnull().any())


def _holder(surface: xr.Dataset, centre: Position, dim: str) -> Position:
    """The centre, moved to a model that has this parameter."""
    if "model" not in centre:
        return centre
    models = grid_of(surface).models
    holders = [at for at, label in enumerate(surface["model"].values) if dim in models[label].dims]
    return centre if centre["model"] in holders or not holders else {**centre, "model": holders[0]}


def _averaged(surface: xr.Dataset, centre: Position) -> Position:
    """The centre, moved off a European option, which has no monitoring."""
    if "average" not in centre or surface["average"].values[centre["average"]] != "none":
        return centre
    return {**centre, "average": int((surface["average"] != "none").values.argmax())}
