"""The result's coordinates and attributes."""

import datetime as dt
from typing import Any

import numpy as np
import xarray as xr

from asiangrid.pricing.codes import Method, Status
from asiangrid.pricing.models.domain import MONEY, NO_UNIT, YEARLY, YEARS, Parameter
from asiangrid.pricing.valuation.outputs import output

from ..job.axes import Values, Varying, packed, plain
from ..job.grid import Grid, in_years, reserved_names
from ..job.parameters import ModelSweep, free_name, own_name
from ..job.scenarios import LABEL
from ..job.terms import LISTS
from .derived import derived

FORMAT_VERSION = 2

Attributes = dict[str, Any]
_TERMS = {
    "model": ("model", NO_UNIT),
    "spot": ("spot price", MONEY),
    "rate": ("interest rate", YEARLY),
    "dividend": ("dividend yield", YEARLY),
    "strike": ("strike", MONEY),
    "maturity": ("maturity", YEARS),
    "monitoring": ("monitoring frequency", YEARLY),
    "fixings": ("number of fixings", NO_UNIT),
    "include_spot": ("today's spot is a fixing", NO_UNIT),
    "start": ("start of averaging", YEARS),
    "elapsed": ("time already averaged", YEARS),
    "running_average": ("average so far", MONEY),
    "payment": ("time of payment", YEARS),
    "delivery": ("time of delivery", YEARS),
    "period": ("averaging period", NO_UNIT),
    "strip": ("each month is an option", NO_UNIT),
    "payment_lag": ("business days from maturity to payment", NO_UNIT),
    "roll_days": ("business days from the roll to the last trading day", NO_UNIT),
    "fixings_done": ("fixings in the average so far", NO_UNIT),
}
_WORDS = {"name": "model name", LABEL: "scenario", "driver": "law of the variance's jumps"}


def variable_attributes(name: str) -> Attributes:
    attributes = _attributes(output(name).long_name, output(name).units)
    if codes := {"status": Status, "method": Method}.get(name):
        attributes["flag_values"] = [int(code) for code in codes]
        attributes["flag_meanings"] = " ".join(code.name.lower() for code in codes)
    return attributes


def coordinates(grid: Grid) -> dict[str, xr.Variable]:
    """One for each axis and each single value of the model, the market and the contract."""
    terms = {**grid.market.entries, **in_years(grid.contract, grid.market).entries}
    if terms.keys() & {"discount_curve", "zero_curve"} and "rate" not in grid.axes:
        del terms["rate"]  # the curve replaces it
    labels = Varying("model", grid.axes["model"]) if "model" in grid.axes else next(iter(grid.models))
    found = {"model": _variable(labels, _attributes(*_TERMS["model"])), **_parameters(grid)}
    for key, value in terms.items():
        if key not in LISTS and type(value) is not tuple:  # which a calendar's own holidays are
            found[key] = _variable(value, _attributes(*_TERMS.get(key, (key.replace("_", " "), NO_UNIT))))
            if found[key].dtype == object:
                found[key].attrs["units"] = NO_UNIT
    for key, (dims, values) in derived(grid).items():
        found[key] = xr.Variable(dims, values, _attributes(*_TERMS[key]))
        if values.dtype == object:
            found[key].attrs["units"] = NO_UNIT
    if terms["strike_type"] == "floating":
        found["strike"].attrs = _attributes("strike, as a multiple of the average", NO_UNIT)
    elif terms["underlying"] == "variance":
        found["strike"].attrs["units"] = YEARLY
    return {**{dim: found[dim] for dim in grid.axes}, **found}


def _parameters(grid: Grid) -> dict[str, xr.Variable]:
    found: dict[str, xr.Variable] = {}
    taken = {*reserved_names(grid.variables), *grid.axes}

    def add(name: str, value: Any, attributes: Attributes) -> None:
        found[free_name(name, {*taken, *found})] = _variable(value, attributes)

    side_by_side = "model" in grid.axes
    for key in dict.fromkeys(key for model in grid.models.values() for key in model.entries):
        holders = {label: model for label, model in grid.models.items() if key in model.entries}
        meanings = {_meaning(model, key) for model in holders.values()}
        common = _attributes(*(meanings.pop() if len(meanings) == 1 else (key, NO_UNIT)))
        single = {}
        for label, model in holders.items():
            value, own = model.entries[key], _attributes(*_meaning(model, key))
            if not isinstance(value, Varying):
                single[label] = value
            elif key == LABEL or LABEL not in model.entries or value.dim != model.entries[LABEL].dim:
                found[value.dim] = _variable(value, common if value.dim in found else own)
            else:
                add(own_name(label, key) if side_by_side else key, value, own)
        if single and side_by_side:
            absent = "" if isinstance(next(iter(single.values())), str) else np.nan
            add(key, Varying("model", packed([single.get(label, absent) for label in grid.models])), common)
        elif single:
            add(key, *single.values(), attributes=common)  # type: ignore[misc]
    return found


def _meaning(model: ModelSweep, key: str) -> tuple[str, str]:
    kind, own = (
        (model.inner, key.removeprefix("levy_")) if model.inner and key.startswith("levy_") else (model.kind, key)
    )
    facts = kind.facts(own) if own in kind.domain else Parameter(meaning=_WORDS.get(own, "parameter"))
    words, units = facts.meaning, facts.units
    return (words if key in ("name", LABEL) or (len(key) > 1 and key in words.split()) else f"{words} {key}"), units


def _attributes(long_name: str, units: str) -> Attributes:
    return {"long_name": long_name, "units": units}


def _variable(value: Any, attributes: Attributes) -> xr.Variable:
    """Text and dates become strings in an object array, which Zarr stores in a portable way."""
    if not isinstance(value, Varying):
        single = plain(value) if isinstance(value, dt.date) else value
        return xr.Variable((), packed([single]).reshape(()), attributes)
    values: Values = value.values
    if isinstance(values.item(0), dt.date):
        values = packed([plain(date) for date in values])
    return xr.Variable((value.dim,), values, attributes)
