"""A cell of a grid against the same contract priced alone."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from asiangrid.grids import Job
from asiangrid.pricing import Quote

from .alone import delta_noise, greek_floor, greek_unit, quote_of
from .cases import Dice
from .faults import GREEK_SHARE, OK, Fault, compare, margin, method_of
from .laws import Law
from .trades import YEAR, Trade

_SECTIONS = ("model", "market", "contract")


def _axes(trade: Trade) -> dict[tuple[str, str], list[Any]]:
    """One or two, each of the trade's own value and a neighbour."""
    d, contract = Dice(trade.numerics["seed"] + 2**32), trade.contract
    parameter, maturity = next(key for key in trade.model if key != "name"), contract["maturity"]
    others = {
        ("model", parameter): 1.3 * trade.model[parameter],
        ("market", "spot"): 1.01 * trade.market["spot"],
        ("market", "rate"): trade.market["rate"] - 0.02,
        ("contract", "option"): "put" if contract["option"] == "call" else "call",
    }
    if "payment" in contract:
        others["contract", "payment"] = maturity + 30 / YEAR
    if "fixings" in contract:
        others["contract", "fixings"] = contract["fixings"] + 3
    if "fixing_times" not in contract:
        others["contract", "maturity"] = (contract.get("start", 0.0) + maturity) / 2
    if contract["average"] != "none":
        others["contract", "average"] = "geometric" if contract["average"] == "arithmetic" else "arithmetic"
    chosen = [d.pick(*others)]
    if "delivery" in contract:
        others["contract", "delivery"] = maturity
        chosen.append(("contract", "delivery"))
    return {(section, key): [getattr(trade, section)[key], others[section, key]] for section, key in chosen}


def _with(trade: Trade, values: dict[tuple[str, str], Any]) -> Trade:
    tables = {section: dict(getattr(trade, section)) for section in _SECTIONS}
    for (section, key), value in values.items():
        tables[section][key] = value
    return trade._replace(**tables)


def check_in_grid(trade: Trade) -> Iterator[Fault]:
    axes = _axes(trade)
    swept = _with(trade, axes)
    tables = {section: getattr(swept, section) for section in (*_SECTIONS, "numerics")}
    job = Job.from_dict({**tables, "output": {"variables": list(trade.variables)}})
    surface = job.dataset().compute(scheduler="synchronous")
    for turn, point in enumerate(itertools.product((0, 1), repeat=len(axes))):
        labels = {place: values[index] for (place, values), index in zip(axes.items(), point, strict=True)}
        row = surface.isel({key: index for (_, key), index in zip(axes, point, strict=True)})
        at = (trade.numerics["seed"] + turn) % row.sizes["strike"]
        one = _with(trade, {**labels, ("contract", "strike"): [trade.contract["strike"][at]]})
        cell, alone = Quote(**{str(name): values.values[[at]] for name, values in row.items()}), quote_of(one)
        method = method_of(alone)
        checks = [("price", margin(cell) + margin(alone))]
        if method == "monte_carlo":
            checks.append(("delta", 2**0.5 * delta_noise(one, (cell.delta + alone.delta) / 2)))
        elif cell.status == OK and alone.status == OK:
            width = Law(one.model).deviation(one.contract["maturity"])
            for name in trade.variables:
                floor = greek_floor(one, name, greek_unit(one, name, width))
                checks.append((name, 2 * (GREEK_SHARE * np.nanmax(abs(row[name].values)) + floor)))
        for name, allowed in checks:
            for fault in compare(f"{name} by {method} in a grid", getattr(cell, name), getattr(alone, name), allowed):
                yield fault._replace(detail=f"{fault.detail}, which is strike {at} at {labels} of {axes}")
