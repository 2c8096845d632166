"""The result's coordinates and attributes."""

import datetime as dt
from typing import Any

import numpy as np
import xarray as xr

from asiangrid.pricing.codes import Method, Status

from ..job.axes import Values, Varying, packed, plain
from ..job.grid import Grid, in_years, reserved_names
from ..job.parameters import ModelSweep, free_name, own_name
from ..job.scenarios import LABEL
from ..job.terms import LISTS

FORMAT_VERSION = 1

Attributes = dict[str, Any]
_MONEY, _YEARS, _YEARLY, _NONE = "currency", "year", "1/year", "1"
_TERMS = {
    "model": ("model", _NONE),
    "spot": ("spot price", _MONEY),
    "rate": ("interest rate", _YEARLY),
    "dividend": ("dividend yield", _YEARLY),
    "strike": ("strike", _MONEY),
    "maturity": ("maturity", _YEARS),
    "monitoring": ("monitoring frequency", _YEARLY),
    "fixings": ("number of fixings", _NONE),
    "include_spot": ("today's spot is a fixing", _NONE),
    "start": ("start of averaging", _YEARS),
    "elapsed": ("time already averaged", _YEARS),
    "running_average": ("average so far", _MONEY),
    "payment": ("time of payment", _YEARS),
    "delivery": ("time of delivery", _YEARS),
}
_PARAMETERS = {
    "name": ("model name", _NONE),
    "scenario": ("scenario", _NONE),
    "sigma": ("volatility", "1/year^0.5"),
    "v0": ("initial variance", _YEARLY),
    "kappa": ("speed of mean reversion", _YEARLY),
    "theta": ("long-run variance", _YEARLY),
    "xi": ("volatility of variance", _YEARLY),
    "rho": ("correlation", _NONE),
    "intensity": ("jump intensity", _YEARLY),
    "intensity0": ("initial jump intensity", _YEARLY),
    "base_intensity": ("base jump intensity", _YEARLY),
    "intensity_slope": ("jump intensity per unit of variance", _NONE),
    "decay": ("decay of the jump intensity", _YEARLY),
    "excitation": ("excitation of the jump intensity", _YEARLY),
    "jump_mean": ("mean jump", _NONE),
    "jump_std": ("standard deviation of a jump", _NONE),
    "p_up": ("probability that a jump is upward", _NONE),
    "eta_up": ("inverse mean size of upward jumps", _NONE),
    "eta_down": ("inverse mean size of downward jumps", _NONE),
    "reversion": ("speed of the price's mean reversion", _YEARLY),
    "yield0": ("initial convenience yield", _YEARLY),
    "yield_kappa": ("speed of the yield's mean reversion", _YEARLY),
    "yield_theta": ("long-run convenience yield", _YEARLY),
    "yield_sigma": ("volatility of the convenience yield", "1/year^1.5"),
    "driver": ("law of the variance's jumps", _NONE),
    # By model, where a key is that model's alone or means something else in it.
    "nig.alpha": ("tail steepness", _NONE),
    "nig.beta": ("skew", _NONE),
    "nig.delta": ("scale", _YEARLY),
    "cgmy.c": ("jump activity", _YEARLY),
    "cgmy.g": ("decay of the left tail", _NONE),
    "cgmy.m": ("decay of the right tail", _NONE),
    "cgmy.y": ("fine structure", _NONE),
    "variance_gamma.nu": ("variance rate of the clock", _YEARS),
    "variance_gamma.theta": ("drift on the clock", _YEARLY),
    "log_stable.alpha": ("index of stability", _NONE),
    "bns.rho": ("loading of the price on variance jumps", _NONE),
    "ou_time_changed.v0": ("initial speed of the clock", _NONE),
    "cir_time_changed.v0": ("initial speed of the clock", _NONE),
    "cir_time_changed.theta": ("long-run speed of the clock", _NONE),
    "cir_time_changed.xi": ("volatility of the clock's speed", "1/year^0.5"),
    "square_root_jump.theta": ("long-run price", _MONEY),
    "square_root_jump.sigma": ("volatility", "(currency/year)^0.5"),
    "square_root_jump.jump_mean": ("mean jump", _MONEY),
}
_VARIABLES = {
    "price": ("present value", _MONEY),
    "error": ("error of the price", _MONEY),
    "status": ("status of the price", _NONE),
    "method": ("pricing method", _NONE),
    "delta": ("delta", _NONE),
    "gamma": ("gamma", "1/currency"),
    "implied_vol": ("implied volatility", "1/year^0.5"),
    "forward": ("expected average", _MONEY),
    "lower_bound": ("lower bound on the price", _MONEY),
}


def variable_attributes(name: str) -> Attributes:
    key = name.removeprefix("d_")
    attributes = _attributes(
        *_VARIABLES.get(name, (f"derivative of the price by {key}", f"currency per unit of {key}"))
    )
    if codes := {"status": Status, "method": Method}.get(name):
        attributes["flag_values"] = [int(code) for code in codes]
        attributes["flag_meanings"] = " ".join(code.name.lower() for code in codes)
    return attributes


def coordinates(grid: Grid) -> dict[str, xr.Variable]:
    """One for each axis and each single value of the model, the market and the contract."""
    terms = {**grid.market.entries, **in_years(grid.contract, grid.market).entries}
    if "discount_curve" in terms and "rate" not in grid.axes:
        del terms["rate"]  # the curve replaces it
    labels = Varying("model", grid.axes["model"]) if "model" in grid.axes else next(iter(grid.models))
    found = {"model": _variable(labels, _attributes(*_TERMS["model"])), **_parameters(grid)}
    for key, value in terms.items():
        if key not in LISTS:
            found[key] = _variable(value, _attributes(*_TERMS.get(key, (key.replace("_", " "), _NONE))))
            if found[key].dtype == object:
                found[key].attrs["units"] = _NONE
    if terms["strike_type"] == "floating":
        found["strike"].attrs = _attributes("strike, as a multiple of the average", _NONE)
    elif terms["underlying"] == "variance":
        found["strike"].attrs["units"] = _YEARLY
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
        common = _attributes(*(meanings.pop() if len(meanings) == 1 else (key, _NONE)))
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
    words, units = _PARAMETERS.get(f"{kind.name}.{own}") or _PARAMETERS.get(own, ("parameter", _NONE))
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
