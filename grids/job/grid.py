"""What a job asks for, checked and normalised: its tables, and the axes that they span."""

import dataclasses
import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from asiangrid.pricing.contracts.asian import Asian
from asiangrid.pricing.engines.numerics import Numerics
from asiangrid.pricing.market.market import Market

from .axes import Sweep, Values, Varying, check_distinct, check_size, packed, plain
from .calendars import with_recorded_days, without_defaults
from .jobfile import Table
from .parameters import ModelSweep, name_axes, read_model, read_models
from .terms import TIMES, keys_of, read_numerics, read_terms, read_variables

RESULTS = ("price", "error", "status", "method")


@dataclass(frozen=True, eq=False)
class Grid:
    sections: tuple[str, ...]
    """The tables that can hold axes, in the order given."""
    models: Mapping[str, ModelSweep]
    """By label. The label of a lone `[model]` is its name."""
    market: Sweep
    contract: Sweep
    numerics: Numerics
    variables: tuple[str, ...]
    """Those of `[output]`."""
    axes: Mapping[str, Values]
    """The labels along each dimension, in the order given."""

    @property
    def lengths(self) -> dict[str, int]:
        return {dim: values.size for dim, values in self.axes.items()}

    @property
    def model_dims(self) -> tuple[str, ...]:
        """The dimensions of parameters. Like the next two they are sorted, so no number depends on the keys' order."""
        return tuple(sorted({dim for model in self.models.values() for dim in model.dims}))

    @property
    def market_dims(self) -> tuple[str, ...]:
        return tuple(sorted(self.market.dims))

    @property
    def contract_dims(self) -> tuple[str, ...]:
        """Those that make another contract, which a strike or a side does not."""
        return tuple(sorted(dim for dim in self.contract.dims if dim not in ("option", "strike")))

    def variables_of(self, model: ModelSweep) -> tuple[str, ...]:
        """The variables, less the derivatives by parameters that only other models have."""
        foreign = {f"d_{key}" for other in self.models.values() for key in other.domain if key not in model.domain}
        return tuple(name for name in self.variables if name.removesuffix("_error") not in foreign)

    def spec(self) -> Table:
        models = {label: model.spec() for label, model in self.models.items()}
        tables = {"model": next(iter(models.values())), "models": models}
        tables |= {"market": self.market.spec(), "contract": self.contract.spec()}
        numerics = {key: value for key, value in dataclasses.asdict(self.numerics).items() if value is not None}
        output = {"variables": list(self.variables)}
        return {**{name: tables[name] for name in self.sections}, "numerics": numerics, "output": output}


def read_grid(tables: Mapping[str, Table], folder: Path) -> Grid:
    if "models" in tables:
        models = read_models(tables["models"], folder)
    else:
        model = read_model("model", tables["model"], folder)
        models = {model.kind.name: model}
    market = read_terms("market", Market, tables.get("market", {}), folder)
    if not any(model.kind.takes_any_sign for model in models.values()):
        spot = market.entries.get("spot")
        lowest: dict[str, Any] = {"spot": float(spot.values.min())} if isinstance(spot, Varying) else {}
        Market(**market.at({}) | lowest).check_positive()
    contract = read_terms("contract", Asian, tables.get("contract", {}), folder, market)
    contract = without_defaults(contract, market)
    market = with_recorded_days(market, contract)
    numerics = read_numerics(tables.get("numerics", {}))
    parameters = dict.fromkeys(key for model in models.values() for key in model.domain)
    variables = read_variables(tables.get("output", {}), parameters)
    models = name_axes(models, reserved_names(variables))
    check_size([sweep.entries for sweep in (*models.values(), market, contract)], len(models))

    sweeps: dict[str, Iterable[Sweep]] = {"model": models.values(), "models": models.values()}
    sweeps |= {"market": [market], "contract": [in_years(contract, market)]}
    order = tuple(name for name in tables if name in sweeps)
    axes: dict[str, Values] = {}
    for name in order:
        if name == "models":
            axes["model"] = packed(list(models))
        for dim, values in (value for sweep in sweeps[name] for value in sweep.varying.values()):
            axes.setdefault(dim, values)  # a scenario's label comes before its parameters
    return Grid(order, models, market, contract, numerics, variables, axes)


def reserved_names(variables: tuple[str, ...]) -> set[str]:
    """The names in the result that no parameter can have."""
    return {"model", *RESULTS, *variables, *keys_of(Market), *keys_of(Asian)}


def dates_move(market: Sweep) -> bool:
    """Whether a date's distance in years varies over the grid."""
    return any(market.varying[key].values.size > 1 for key in ("valuation_date", "day_count") if key in market.varying)


def in_years(contract: Sweep, market: Sweep) -> Sweep:
    """The contract as the result labels it. A date stays a date only if its distance in years varies over the grid.

    A tenor is labelled by its usual length, such as 0.25 for 3M, whichever day a calendar makes of it.
    """
    today, moving = Market(**market.at({})), dates_move(market)
    entries = dict(contract.entries)
    for key in (key for key in TIMES if key in entries):
        place, value = f"contract.{key}", entries[key]
        if isinstance(value, Varying) and value.values.dtype == object:
            years = np.array([today.years(place, moment) for moment in value.values])
            as_text = moving and any(isinstance(moment, dt.date) for moment in value.values)
            labels = packed([str(plain(moment)) for moment in value.values]) if as_text else years
            check_distinct(place, labels)
            entries[key] = Varying(key, labels)
        elif isinstance(value, str) or (isinstance(value, dt.date) and not moving):
            entries[key] = today.years(place, value)
    return Sweep(entries)
