"""Static-arbitrage checks that allow for each cell's error."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from asiangrid.pricing.codes import Method, Status
from asiangrid.pricing.contracts.payoff import Payoff
from asiangrid.pricing.inputs.values import count

from .cells import legs
from .labels import axes_of, check_surface, grid_of
from .pieces import pieces

CHECKS = {
    "bounds": "a price lies between its intrinsic value on the forwards and the most that it can pay",
    "monotone": "a call falls and a put rises with the strike, by no more than the strike's value",
    "convex": "a price is convex in the strike",
    "parity": "a call less a put is the value of the forward",
    "arithmetic_geometric": "an arithmetic average is worth at least the geometric one",
}
COMPARED = ("strike", "option", "average")
"""The axes along which a check compares cells."""
_AVERAGES = ["arithmetic", "geometric"]
STANDARD_ERRORS = 5.0  # chance alone exceeds this in one cell of two million
_ROUNDING, _FORWARD_ERROR = 1e-14, 1e-10  # relative to the legs


class _Test(NamedTuple):
    """It fails where the breach exceeds what the errors allow, and is not made where either is NaN."""

    breach: xr.DataArray
    allowed: xr.DataArray


def arbitrage(surface: xr.Dataset, limit: int) -> pd.DataFrame:
    check_surface(surface)
    findings = Findings(surface, count("limit", limit, 1, 10**9))
    for piece in pieces(surface[["price", "error", "status", "method"]], COMPARED):
        findings.add(piece.cells)
    return findings.table()


class Findings:
    """Gathers the offending cells of a surface's pieces: all are counted, and the worst are kept."""

    def __init__(self, surface: xr.Dataset, limit: int) -> None:
        self._axes, self._limit = list(dict.fromkeys([*axes_of(surface), *grid_of(surface).axes])), limit
        self._worst = pd.DataFrame(columns=["check", *self._axes, "price", "breach", "allowed"])
        self._found: Counter[str] = Counter()
        self._tested: Counter[str] = Counter()

    def add(self, cells: xr.Dataset) -> None:
        if cells["price"].isnull().all():
            return
        for check, (breach, allowed) in _tests(cells):
            self._tested[check] += int((breach - allowed).count())
            offends = breach > allowed
            if found := int(offends.sum()):
                self._found[check] += found
                arrays = {"price": cells["price"].sel(breach.indexes), "breach": breach, "allowed": allowed}
                columns = {**{axis: breach[axis] for axis in self._axes}, **arrays}
                repeated = {name: it.variable.set_dims(offends.sizes).values for name, it in columns.items()}
                rows = pd.DataFrame({"check": check, **{name: it[offends.values] for name, it in repeated.items()}})
                rows = pd.concat([self._worst, rows]) if len(self._worst) else rows
                self._worst = rows.nlargest(self._limit, "breach")

    def table(self) -> pd.DataFrame:
        table = self._worst.sort_values("breach", ascending=False, kind="stable").reset_index(drop=True)
        table.attrs["found"] = {check: self._found[check] for check in CHECKS}
        table.attrs["tested"] = {check: self._tested[check] for check in CHECKS}
        return table


def _tests(cells: xr.Dataset) -> Iterator[tuple[str, _Test]]:
    for dim in (dim for dim in COMPARED if dim in cells.dims):
        cells = cells.drop_duplicates(dim)
    if "strike" in cells.dims:
        cells = cells.sortby("strike")
    price, (received, paid) = cells["price"], legs(cells)
    size = received.fillna(0) + paid.fillna(0) + abs(price)
    error = cells["error"] * xr.where(cells["method"] == Method.MONTE_CARLO, STANDARD_ERRORS, 1.0) + _ROUNDING * size
    loose = error + _FORWARD_ERROR * size  # for whatever rests on the legs
    side = xr.where(cells["option"] == "call", 1.0, -1.0)
    # Parity turns each price into that of the other side, which must pass the same checks.
    opposite = price - side * (received - paid)
    # The formal law reaches below zero, so a leg can be worth more than its mean.
    most = received.where(side > 0, paid).where(cells["status"] != Status.FORMAL)

    yield "bounds", _worst(_Test(-price, error), _Test(-opposite, loose), _Test(price - most, loose))
    if cells.sizes.get("strike", 1) > 1:
        yield "monotone", _worst(*_never_rises(side, price, error), *_never_rises(-side, opposite, loose))
    if cells.sizes.get("strike", 1) > 2:
        strike = cells["strike"].variable
        weight = (strike.shift(strike=-1) - strike) / (strike.shift(strike=-1) - strike.shift(strike=1))
        chord, slack = (it.shift(strike=1) * weight + it.shift(strike=-1) * (1 - weight) for it in (price, error))
        yield "convex", _Test(price - chord, error + slack)
    if cells.sizes.get("option", 1) > 1:
        yield "parity", _Test(abs(opposite - _swapped(price, "option")), loose + _swapped(error, "option"))
    if "average" in cells.dims and set(_AVERAGES) <= set(cells["average"].values):
        # A fixed-strike call receives the average, and the other calls pay it.
        gains = side * xr.where(cells["average"].sel(average=_AVERAGES) == "arithmetic", 1.0, -1.0)
        payoff = Payoff.named(cells["strike_type"].item())
        gains = gains * np.sign(payoff.on_average - payoff.strike_is_ratio * cells["strike"])
        yield "arithmetic_geometric", _worst(_ordered(gains, price, error), _ordered(-gains, opposite, loose))


def _never_rises(sign: xr.DataArray, price: xr.DataArray, error: xr.DataArray) -> list[_Test]:
    """That sign·price does not rise with the strike. A step that does counts against both its ends."""
    step, allowed = sign * (price - price.shift(strike=1)), error + error.shift(strike=1)
    return [_Test(step, allowed), _Test(step.shift(strike=-1), allowed.shift(strike=-1))]


def _ordered(gains: xr.DataArray, price: xr.DataArray, error: xr.DataArray) -> _Test:
    """That a price is at least that on the other average where `gains` is 1, and at most where it is −1."""
    price, error = price.sel(average=_AVERAGES), error.sel(average=_AVERAGES)
    return _Test((_swapped(price, "average") - price) * gains, error + _swapped(error, "average"))


def _swapped(values: xr.DataArray, dim: str) -> xr.DataArray:
    return values.copy(data=np.flip(values.values, values.get_axis_num(dim)))


def _worst(first: _Test, *others: _Test) -> _Test:
    """For each cell, the breach that most exceeds its allowance."""
    breach, allowed = first
    for other in others:
        excess = other.breach - other.allowed
        keep = (breach - allowed >= excess) | excess.isnull()
        breach, allowed = breach.where(keep, other.breach), allowed.where(keep, other.allowed)
    return _Test(breach, allowed)
