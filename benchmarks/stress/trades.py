"""Contracts as desks write them. Each is drawn twice: as the product's terms, and as the fixings that they mean."""

import datetime as dt
import math
from typing import NamedTuple

import numpy as np

from .cases import Dice, Table
from .faults import Floats
from .laws import Law

TODAY = dt.date(2027, 3, 15)
YEAR = 365


class Fixings(NamedTuple):
    days: list[float]
    """From today, for those still to come."""
    past: list[float]
    weights: list[float] | None = None
    """Oldest first, and past ones included; None if they are equal."""


class Trade(NamedTuple):
    shape: str
    model: Table
    contract: Table
    market: Table
    fixings: Fixings
    numerics: Table
    variables: tuple[str, ...]

    def __str__(self) -> str:
        tables = {name: getattr(self, name) for name in ("model", "market", "contract", "numerics")}
        return f"{self.shape} {tables | {'output': {'variables': self.variables}}}"

    @property
    def times(self) -> Floats:
        return np.array(self.fixings.days) / YEAR

    @property
    def weights(self) -> tuple[Floats, Floats]:
        """Of the past fixings, and of those to come."""
        days, past, given = self.fixings
        weights = np.array(given or [1.0] * (len(past) + len(days)))
        return weights[: len(past)] / weights.sum(), weights[len(past) :] / weights.sum()

    @property
    def discount(self) -> float:
        return math.exp(-self.market["rate"] * self.contract.get("payment", self.contract["maturity"]))

    def forwards(self, times: Floats) -> Floats:
        """Of the contract's underlying."""
        market, times = self.market, np.zeros_like(times) + self.contract.get("delivery", times)
        if "forward_curve" not in market:
            return np.asarray(market["spot"] * np.exp((market["rate"] - market.get("dividend", 0.0)) * times))
        pillars, prices = np.array([(0.0, market["spot"]), *market["forward_curve"]]).T
        if market["forward_interpolation"] == "step":
            return np.array([prices[pillars >= time - 1e-12][0] for time in times])
        return np.asarray(np.exp(np.interp(times, pillars, np.log(prices))))


def _date(day: float) -> str:
    return (TODAY + dt.timedelta(day)).isoformat()


def _weekdays(first: int, last: int) -> list[int]:
    return [day for day in range(first, last + 1) if (TODAY.weekday() + day) % 7 < 5]


def _history(d: Dice, days: list[int], level: float, vol: float) -> dict[int, float]:
    """A random walk that ends near today's level."""
    walk = np.cumsum(d.random.normal(0, vol / YEAR**0.5, len(days)))[::-1] * d.pick(0.1, 1.0)
    return {day: float(f"{level * math.exp(move):.6g}") for day, move in zip(days, walk, strict=True)}


def _dated(history: dict[int, float]) -> list[list[object]]:
    return [[_date(day), price] for day, price in history.items()]


def _european(d: Dice, level: float, vol: float) -> tuple[Table, Fixings]:
    last = d.pick(1, 2, 7, 30, 91, 365, 1095)
    return {"average": "none", "maturity": last / YEAR}, Fixings([last], [])


def _regular(d: Dice, level: float, vol: float) -> tuple[Table, Fixings]:
    last, count = d.pick((1, 1), (1, 4), (5, 5), (30, 21), (91, 13), (182, 6), (365, 12), (730, 24), (1825, 5))
    today = d.chance(0.15)
    days = [last * step / count for step in range(1 - today, count + 1)]
    return {"maturity": last / YEAR, "fixings": count, "include_spot": today}, Fixings(days, [])


def _late_window(d: Dice, level: float, vol: float) -> tuple[Table, Fixings]:
    start, (length, count) = int(d.even(20, 1500)), d.pick((30, 21), (30, 21), (30, 21), (7, 5), (91, 13), (30, 2))
    terms: Table = {"start": start / YEAR, "maturity": (start + length) / YEAR, "fixings": count}
    if d.chance(0.3):  # a desk has one history for all its trades, also those that have not begun
        terms["past_fixings"] = _dated(_history(d, _weekdays(-6, -1), level, vol))
    return terms, Fixings([start + length * step / count for step in range(1, count + 1)], [])


def _seasoned(d: Dice, level: float, vol: float, ahead: int = 0) -> tuple[Table, Fixings]:
    first, last = -int(d.even(3, 30)), ahead or d.pick(2, 4, 9, 16, 25)
    history = _history(d, _weekdays(first - 10, d.pick(-1, 0)), level, vol)
    days = _weekdays(first, last)
    terms: Table = {"maturity": last / YEAR, "fixing_times": [*map(_date, days)], "past_fixings": _dated(history)}
    if d.chance(0.5):
        terms["start"] = _date(first)
    if d.chance(0.25):
        terms["weights"] = [3.0 if (TODAY.weekday() + day) % 7 == 4 else 1.0 for day in days]  # Fridays fix weekends
    past = [history[day] for day in days if day in history]
    return terms, Fixings([*days[len(past) :]], past, terms.get("weights"))


def _last_day(d: Dice, level: float, vol: float) -> tuple[Table, Fixings]:
    return _seasoned(d, level, vol, ahead=1)


def _uneven(d: Dice, level: float, vol: float) -> tuple[Table, Fixings]:
    days = np.cumsum([d.pick(1, 3, 7, 30, 91) for _ in range(d.pick(2, 3, 6))]).tolist()
    weights = [d.scale(0.02, 1) for _ in days]
    terms = {"maturity": days[-1] / YEAR, "fixing_times": [*map(_date, days)], "weights": weights}
    return terms, Fixings(days, [], weights)


def _early_window(d: Dice, level: float, vol: float) -> tuple[Table, Fixings]:
    """The first weeks set the strike of an option that expires long after."""
    days = _weekdays(1, d.pick(4, 14, 30))
    terms = {"strike_type": "floating", "maturity": int(d.even(90, 1500)) / YEAR, "fixing_times": [*map(_date, days)]}
    return terms, Fixings([*days], [])


_SHAPES = (_european, _regular, _regular, _late_window, _late_window, _seasoned, _last_day, _uneven, _early_window)


def _nig(d: Dice, vol: float) -> Table:
    alpha = d.scale(6, 60)
    return {"name": "nig", "alpha": alpha, "beta": d.even(-0.6, 0.2) * alpha, "delta": float(f"{alpha * vol**2:.3g}")}


def _with_jumps(d: Dice, vol: float) -> Table:
    diffusion = {"sigma": vol, "intensity": d.scale(0.2, 5)}
    return d.pick(
        {"name": "merton", **diffusion, "jump_mean": d.even(-0.2, 0.1), "jump_std": d.scale(0.03, 0.2)},
        {"name": "kou", **diffusion, "p_up": d.even(0.2, 0.6), "eta_up": d.scale(8, 40), "eta_down": d.scale(6, 40)},
        _nig(d, vol),
        {"name": "variance_gamma", "sigma": vol, "nu": d.scale(0.02, 0.3), "theta": d.even(-0.3, 0.1)},
        {"name": "cgmy", "c": d.scale(0.02, 0.2), "g": d.scale(3, 15), "m": d.scale(6, 20), "y": d.even(1.1, 1.6)},
    )


def _model(d: Dice, kind: str) -> Table:
    usual = d.scale(0.1, 0.5)
    vol = usual if d.chance(0.3) else d.scale(0.01, 1.5, 0.01, 1.5)
    clock = {"kappa": d.scale(0.5, 5), "xi": 0.0}
    if kind == "lognormal":
        return {"name": "black_scholes", "sigma": vol}
    if kind == "jumps":
        return _with_jumps(d, usual)
    if d.chance(0.7):
        variance = float(f"{vol**2:.3g}")
        return {"name": "heston", "v0": variance, "theta": variance * d.pick(1, 0.5, 2), **clock, "rho": -0.5}
    return {"name": "cir_time_changed", "v0": 1.0, "theta": d.pick(1.0, 0.5), **clock, "levy": _nig(d, usual)}


def _market(d: Dice, spot: float, horizon: float, vol: float) -> Table:
    market: Table = {"spot": spot, "rate": d.even(-0.02, 0.1, 0.0), "valuation_date": _date(0)}
    if d.chance(0.4):
        pillars = [horizon * share for share in (0.13, 0.47, 0.71, 1.03)]
        moves = np.cumsum(d.random.normal(0, min(vol, 0.3) * horizon**0.5 / 2, len(pillars)))
        curve = [[time, float(f"{spot * math.exp(move):.6g}")] for time, move in zip(pillars, moves, strict=True)]
        return {**market, "forward_curve": curve, "forward_interpolation": d.pick("step", "log_linear")}
    return {**market, "dividend": d.even(-0.02, 0.08, 0.0)}


def _strikes(d: Dice, trade: Trade) -> list[float]:
    """Five, out to about two and a half deviations on each side of the money."""
    law, maturity, (gone, weights) = Law(trade.model), trade.contract["maturity"], trade.weights
    ahead, centre = float(weights @ trade.forwards(trade.times)), float(weights @ trade.times / weights.sum())
    known = float(gone @ np.array(trade.fixings.past))
    steps = np.array([-2.5, -1, 0, 1, 2.5]) + d.even(-0.3, 0.3, 0.0)
    if trade.contract.get("strike_type") == "floating":
        width = law.deviation(maturity - weights.sum() * centre + 0.1 / YEAR)
        strikes = trade.forwards(np.array([maturity])) / (known + ahead) * np.exp(min(width, 1) * steps)
    else:
        strikes = known + ahead * np.exp(min(law.deviation(centre), 1) * steps)
    if trade.model["name"] == "variance_gamma" and trade.shape == "european":  # beside the pole of its density
        strikes[2] = ahead * math.exp(1e-3 * law.deviation(maturity) - maturity * law.drift)
    return [float(f"{strike:.8g}") for strike in strikes]


def draw_trade(number: int, kind: str) -> Trade:
    """`kind` is that of the model: lognormal, jumps, or factor."""
    d = Dice(number)
    model, spot, shape = _model(d, kind), d.scale(1e-4, 5e4, 1e-4, 5e4, 100.0), d.pick(*_SHAPES)
    vol = Law(model).deviation(1.0)
    contract, fixings = shape(d, spot, vol)
    maturity = horizon = contract["maturity"]
    contract = {"average": d.pick("arithmetic", "arithmetic", "geometric"), "option": d.pick("call", "put"), **contract}
    if contract["average"] != "none" and len(fixings.days + fixings.past) > 1 and d.chance(0.3):
        contract["strike_type"] = "floating"
    if model["name"] == "heston" and contract["average"] != "arithmetic" and d.chance(0.7):
        model["xi"] = d.even(0.3, 2.5) * float(f"{vol:.2g}")
    if d.chance(0.2):
        contract["payment"] = maturity + 5 / YEAR
    if d.chance(0.25):
        horizon = maturity * d.pick(1.2, 2.0)
        contract.update(underlying="future", delivery=horizon)
    market = _market(d, spot, horizon, vol)
    key = d.pick("rate", next(key for key in model if key != "name"))
    numerics = {"tolerance": d.pick(1e-6, 1e-8, 1e-8, 1e-8), "paths": 20_000, "seed": number}
    if kind == "factor" and d.chance(0.5):  # without `paths`, an arithmetic average goes to the conditional method
        numerics = {"tolerance": numerics["tolerance"], "max_paths": 20_000, "seed": number}
    variables = ("delta", "gamma", "d_spot", f"d_{key}")
    trade = Trade(shape.__name__[1:], model, contract, market, fixings, numerics, variables)
    return trade._replace(contract={**contract, "strike": _strikes(d, trade)})
