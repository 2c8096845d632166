"""Whether a Dataset's prices are those of its job.

Two results can differ in what no label shows, such as a curve or past fixings, and arithmetic changes no label either.
So a few contracts are priced again. A mark in the result would not do: earlier stores have none, and xarray keeps only
the first of several attributes.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from asiangrid.pricing.codes import Method
from asiangrid.pricing.engines.numerics import Numerics
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.valuation.request import Request
from asiangrid.pricing.valuation.results import price_request

from ..job.grid import RESULTS
from .cells import by_request
from .labels import axes_of, check_surface, described
from .pieces import loaded
from .positions import positions_in_job, stale

_CONTRACTS, _CONTRACTS_OF_A_CHUNK, _STRIKES = 5, 2, 33  # the size of the sample
_TOLERANCE, _PATHS = 1e-6, 2_000  # rough, so that the sample is quick
_STANDARD_ERRORS = 8.0  # so few paths give only a rough standard error
_SLACK = 1e-5  # of the spot: far less than a day's move of a curve, and more than releases differ by
_UNCHANGED = ("job", "block", "getitem", "transpose", *RESULTS)
"""The layers of a job's own lazy Dataset, and of a selection from it."""


def confirmed(surface: xr.Dataset, edits_allowed: bool = False, contracts: int = _CONTRACTS) -> xr.Dataset:
    """The same Dataset, or InputError. With `edits_allowed`, a contract is another job's only if all its cells are."""
    check_surface(surface)
    positions_in_job(surface)
    if not surface["price"].size or _comes_from_its_job(surface):
        return surface
    sizes = {dim: surface.sizes[dim] for dim in axes_of(surface) if dim not in ("strike", "option")}
    sample = surface[list(RESULTS)]
    if "strike" in sample.dims:
        strikes = sample.sizes["strike"]
        sample = sample.isel(strike=np.linspace(0, strikes - 1, min(strikes, _STRIKES)).round().astype(int))
    # The diagonal meets both parts of a join along any axis.
    for share in np.linspace(0, 1, min(contracts, max(sizes.values(), default=1))):
        contract = sample.isel({dim: round(share * (size - 1)) for dim, size in sizes.items()})
        _check_contract(loaded(contract), [*sizes], edits_allowed)
    return surface


def confirmed_on_use(surface: xr.Dataset) -> xr.Dataset:
    """Like `confirmed`, but a lazy Dataset stays lazy, and each chunk is checked when it is computed."""
    check_surface(surface)
    if not surface["price"].chunks or not surface["price"].size or _comes_from_its_job(surface):
        return confirmed(surface)
    positions_in_job(surface)
    results = surface[list(RESULTS)].unify_chunks()
    labels = results.coords.to_dataset().compute(scheduler="synchronous").coords
    results = results.assign_coords(labels).drop_encoding()
    checked = results.map_blocks(confirmed, kwargs={"contracts": _CONTRACTS_OF_A_CHUNK}, template=results)
    return surface.assign(price=checked["price"].variable)


def _comes_from_its_job(surface: xr.Dataset) -> bool:
    """If so, to read a sample would price its blocks twice, and prove nothing."""
    graph = getattr(surface["price"].data, "dask", None)
    kinds = [str(name).rpartition("-")[0] for name in getattr(graph, "layers", ())]
    return kinds.count("job") == 1 and all(kind in _UNCHANGED for kind in kinds)


def _check_contract(cells: xr.Dataset, axes: list[str], edits_allowed: bool) -> None:
    fresh, slack = by_request(cells, _priced_again, ("price",))
    allowed = slack + cells["error"] * xr.where(cells["method"] == Method.MONTE_CARLO, _STANDARD_ERRORS, 1.0)
    excess = (abs(cells["price"] - fresh) - allowed).values.ravel()
    # Where both prices are as good as nothing, they agree whatever the job.
    telling = (np.maximum(abs(cells["price"]), fresh) > 100 * allowed).values.ravel()
    if not (excess > 0).any() or (edits_allowed and (excess[telling] <= 0).any()):
        return
    at = int(np.nanargmax(excess))
    cell = cells.isel(dict(zip(axes_of(cells), np.unravel_index(at, cells["price"].shape or (1,)), strict=False)))
    place = described({dim: cell[dim].values for dim in (*axes, *axes_of(cells))}) or "its only cell"
    raise stale(
        f"its price at {place} is {cell['price'].item():.6g}, and its job gives {fresh.values.flat[at]:.6g}",
        "use .asiangrid on each result as it was written and then join the answers, "
        "or run the job again if an earlier release wrote this one",
    )


def _priced_again(request: Request, prices: Floats) -> Sequence[Floats]:
    """Rough prices, and how far from them the job's own may be."""
    numerics = replace(request.numerics, tolerance=max(request.numerics.tolerance, _TOLERANCE), paths=_PATHS)
    again = replace(request, numerics=numerics, variables=())
    if Method.MONTE_CARLO in again.methods() and numerics.scheme == "auto" and not numerics.steps_per_year:
        # Prices with no bias of the job's own asking can be checked without compiling a simulation.
        without_paths = replace(again, numerics=Numerics(method="conditional", mc_tolerance=_SLACK))
        again = again if any(without_paths.problems()) else without_paths
    values = price_request(again)
    errors = values["error"] * np.where(values["method"] == Method.MONTE_CARLO, _STANDARD_ERRORS, 1.0)
    return values["price"], errors + _SLACK * abs(request.market.spot)
