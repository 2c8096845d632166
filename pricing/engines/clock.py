"""The clock that makes a log-price model follow the market's volatilities, and keep its own smile.

The model runs on a time τ(t) that is piecewise linear through (0, 0) and the pillars, and each price keeps the forward
that it had: S(t) = F(t)·e^X(τ)/E e^X(τ). Each pillar's τ gives its at-the-money option the market's volatility.
"""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from ..affine.process import Process, process_of
from ..contracts.payoff import Average, Payoff
from ..contracts.schedule import Schedule
from ..contracts.underlying import Future, Retimed, Spot
from ..inputs.errors import InputError
from ..inputs.values import SAME_TIME, Floats
from ..market.market import Market
from ..models import ModelSet
from .transform.pricing import price_by_transform

ACCURACY = 1e-10
"""Of each pillar's option, as a fraction of its forward."""
_REMEDY = 'use the model "black_futures", which gives each future its own volatility'
_LOG_LONGEST = math.log(2e3)  # of the model's time, in years
_LEAST_SPEED = 1e-9  # keeps fixings apart where the total variance is flat
_FIRST_GUESS = 0.3  # of the model's own volatility. Each later search starts from what the pillar before it found
_UNIT_MARKET = Market(spot=1.0, forward_curve=[(10 * math.exp(_LOG_LONGEST), 1.0)])
_ONE = np.ones(1)
_EUROPEAN = Schedule(Average.SINGLE, Payoff.FIXED, _ONE, Spot(), 1.0, 1.0, _ONE, _ONE)


@dataclass(frozen=True)
class _ParameterSet:
    """Equal for equal equations and numbers, so that blocks share their roots."""

    key: tuple[object, bytes]
    models: ModelSet = field(compare=False)


def check_pillars(market: Market, schedule: Schedule) -> None:
    """Raises InputError if no model has a clock up to the contract's last time."""
    surface = market.surface
    surface.check_reach(schedule.last_time)
    surface.check_rising(surface.live[: _pillars_needed(market, schedule)], _REMEDY)


class Clock:
    """One parameter set's own time at the pillars, each of which is found when a contract first needs it."""

    def __init__(self, models: ModelSet, market: Market) -> None:
        code, rows = models.dynamics(1.0)
        self.market, self._set, self._times = market, _ParameterSet((code, rows.tobytes()), models), [0.0]
        self._years_per_variance = 1 / _FIRST_GUESS**2

    def retime(self, schedule: Schedule, cells: int) -> Schedule:
        """A contract in the model's time. Raises InputError if the set has no clock that far.

        A window becomes so many midpoints in each of its pieces, which errs like 1/cells².
        """
        count = _pillars_needed(self.market, schedule)
        while len(self._times) <= count:
            self._add_pillar()
        return _retimed(self.market, schedule, np.array(self._times[: count + 1]), cells)

    def _add_pillar(self) -> None:
        surface, model, done = self.market.surface, self._set.models.model, len(self._times) - 1
        pillar = surface.live[done : done + 1]
        smile, vol = surface.smiles[pillar.item()], surface.vols(pillar, None).item()
        tenor = 0.0 if smile.delivery is None or model.martingale else smile.delivery - smile.expiry
        variance = vol * vol * smile.expiry
        time = _time_with(self._set, variance, tenor, variance * self._years_per_variance)
        if not time >= self._times[-1] * (1 - 1e-7):
            problem = f"no clock gives {model.name} the volatility {vol:g} that market.volatility has at {smile.label}"
            raise InputError(f"{problem}; check the model's parameters, or {_REMEDY}")
        self._times.append(max(time, self._times[-1]))
        if variance:
            self._years_per_variance = time / variance


def retimed(process: Process, schedule: Schedule, cells: int = 64) -> tuple[Process, Schedule]:
    """For one contract alone: see `Clock.retime`."""
    moved = Clock(process.models, process.market).retime(schedule, cells)
    return process_of(process.models, process.market, moved.underlying), moved


def _retimed(market: Market, schedule: Schedule, pillar_times: Floats, cells: int) -> Schedule:
    expiries, times, weights = market.surface.expiries[: pillar_times.size], schedule.times, schedule.weights
    if schedule.density:
        start, end = schedule.window
        edges = np.union1d(
            schedule.pieces(market), expiries[(expiries > start + SAME_TIME) & (expiries < end - SAME_TIME)]
        )
        parts = cells * np.ceil(2 * np.diff(edges) / (end - start)).astype(int) // 2
        widths = np.repeat(np.diff(edges) / parts, parts)
        times, weights = start + widths.cumsum() - widths / 2, schedule.density * widths
    calendar = np.union1d([0.0, schedule.last_time], times)
    own = np.interp(calendar, expiries, pillar_times) + _LEAST_SPEED * calendar * (np.diff(pillar_times) <= 0).any()
    underlying = Retimed(schedule.underlying, tuple(calendar.tolist()), tuple(own.tolist()))
    return schedule._replace(
        underlying=underlying,
        times=np.interp(times, calendar, own),
        weights=weights,
        maturity=float(own[-1]),
        density=0.0,
    )


def _pillars_needed(market: Market, schedule: Schedule) -> int:
    return int(np.searchsorted(market.surface.expiries, schedule.last_time - SAME_TIME))


@lru_cache(maxsize=2**14)
def _time_with(one: _ParameterSet, total_variance: float, tenor: float, guess: float) -> float:
    """When the at-the-money option has this total implied variance; NaN if it never has. `tenor` is to delivery.

    The logarithm of that variance is nearly linear in that of the time, so the secant method needs few steps.
    """
    if not total_variance:
        return 0.0
    wanted = math.erf(math.sqrt(total_variance / 8))
    spot = process_of(one.models, _UNIT_MARKET, Spot())
    low, high, slope, last = -math.inf, _LOG_LONGEST, 1.0, None
    log_time = min(math.log(guess), high)
    for _ in range(60):
        time = math.exp(log_time)
        process = replace(spot, underlying=Future(time + tenor)) if tenor else spot
        option = _EUROPEAN._replace(underlying=process.underlying, times=np.array([time]), maturity=time)
        prices = price_by_transform(process, option, ACCURACY)
        price = float(prices.price[0, 0, 0])
        if abs(price - wanted) <= max(ACCURACY, min(prices.error[0, 0], 1e-6 * wanted)):
            return time
        if not 1e-14 < price < 1 - 1e-14:
            excess = math.copysign(5.0, price - wanted)
        else:
            excess = math.log((2 * NormalDist().inv_cdf(0.5 + price / 2)) ** 2 / total_variance)
        low, high = (log_time, high) if excess < 0 else (low, log_time)
        if last and (secant := (excess - last[1]) / (log_time - last[0])) > 0:
            slope = secant
        last, log_time = (log_time, excess), log_time - min(max(excess / slope, -4.0), 4.0)
        if log_time >= high == _LOG_LONGEST:
            log_time = high  # if the option is too cheap there too, the bracket closes
        elif not low < log_time < high:
            log_time = 0.5 * (max(low, high - 8.0) + high)
        if high - low < 1e-13 or math.isnan(price):
            break
    return math.nan
