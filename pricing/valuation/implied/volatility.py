"""The implied volatilities of a request's prices."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from asiangrid.pricing.affine.forwards import expected_price, model_mean
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.engines.deterministic import price_scale
from asiangrid.pricing.engines.numerics import Numerics
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.market.market import SAME_TIME, Market
from asiangrid.pricing.models import BlackScholes, ModelSet

from ..parity import payoff_legs
from .lattice import Search, solve
from .lognormal import has_closed_form, lognormal_vols
from .target import Spans, Target

if TYPE_CHECKING:
    from ..request import Request, Result

_PILLARS = 32  # of a forward curve over a continuous window
_TOLERANCES = 1e-12, 1e-7


def implied_vols(
    request: "Request", prices: Floats, errors: Floats, price_request: "Callable[[Request], Result]"
) -> tuple[Floats, Floats]:
    """The volatilities, and the errors that the prices' errors give them.

    All four arrays are by [set, contract, call or put, strike]. One side's price is enough; the other may be NaN.
    """
    vols, vol_errors = np.full((2, *prices.shape), np.nan)
    priced = np.asarray(np.isfinite(prices).any(axis=(2, 3)))
    sets = np.flatnonzero(priced.any(axis=1))
    models, market = request.models if sets.size == len(prices) else request.models.take(sets), request.market

    def store(rows: slice, index: int, target: Target, found: Floats, vegas: Floats) -> None:
        vols[sets[rows], index] = found[:, None]
        vol_errors[sets[rows], index] = np.where(np.isnan(found), np.nan, target.error / vegas)[:, None]

    with np.errstate(all="ignore"):
        targets: dict[int, Target] = {}
        schedules: dict[int, Schedule] = {}
        for index, (_, schedule, _) in enumerate(request.routes):
            if schedule is None or not priced[:, index].any() or not _variance(schedule):
                continue
            target = Target.of(prices[sets, index], errors[sets, index], payoff_legs(models, schedule, market))
            if has_closed_form(schedule):
                store(slice(None), index, target, *lognormal_vols(models, schedule, market, target))
            else:
                targets[index], schedules[index] = target, schedule

        for rows, indices, flat in _flat_markets(models, schedules, market):
            chosen = {index: targets[index].take(rows) for index in indices}
            searches = {index: Search(chosen[index], _variance(schedules[index])) for index in indices}
            _search(request, flat, searches, price_scale(schedules[indices[0]], market), price_request)
            for index, search in searches.items():
                store(rows, index, chosen[index], search.vols, search.vegas)
    return vols, vol_errors


def _variance(schedule: Schedule) -> float:
    """Roughly the variance of the logarithm of one leg over the other, at a volatility of 1."""
    if schedule.strike_type != "fixed":
        return Spans.of(schedule).variance
    ahead = schedule.weights[schedule.times > 0].sum() + schedule.density * (schedule.window[1] - schedule.window[0])
    return Spans.of(schedule).variance / ahead**2 if ahead else 0.0


def _search(
    request: "Request",
    market: Market,
    searches: Mapping[int, Search],
    scale: float,
    price_request: "Callable[[Request], Result]",
) -> None:
    tolerance = float(np.clip(min(search.tolerance() for search in searches.values()) / market.spot, *_TOLERANCES))
    asked = request.numerics
    mc_tolerance = min(asked.mc_tolerance * scale / market.spot, 1.0)
    numerics = Numerics(
        tolerance=tolerance, mc_tolerance=mc_tolerance, paths=asked.paths, max_paths=asked.max_paths, seed=asked.seed
    )
    contracts = {
        index: replace(contract, underlying="spot") if contract.underlying == "variance" else contract
        for index, contract in enumerate(request.contracts)
    }

    def pricer(vol: float, indices: Sequence[int]) -> tuple[Floats, Floats]:
        chosen = tuple(contracts[index] for index in indices)
        flat = ModelSet.of(BlackScholes(sigma=vol))
        values = price_request(type(request)(flat, chosen, market, numerics)).values
        return values["price"][0], values["error"][0]

    solve(searches, pricer)


def _flat_markets(
    models: ModelSet, schedules: Mapping[int, Schedule], market: Market
) -> Iterator[tuple[slice, list[int], Market]]:
    """Parameter sets and contracts, with a market in which Black-Scholes has the forwards that they have."""
    shared = models.model.martingale or market.forward_curve is not None
    groups: dict[tuple[bool, tuple[float, float]], list[int]] = {}
    for index, schedule in schedules.items():
        on_variance = schedule.underlying == "variance"
        window = (0.0, 0.0) if shared and not on_variance else schedule.window
        groups.setdefault((on_variance, window), []).append(index)
    for (on_variance, _), indices in groups.items():
        if shared and not on_variance:
            yield slice(None), indices, market
            continue
        times, forwards = _pillars(models, [schedules[index] for index in indices], market, on_variance)
        for row, (spot, *curve) in enumerate(np.maximum(forwards, 1e-9 * forwards.max(axis=1)[:, None]).tolist()):
            if np.isfinite(curve).all() and spot > 0:
                changes = {"spot": spot, "dividend": 0.0, "forward_interpolation": "log_linear"}
                pillars = list(zip(times[1:].tolist(), curve, strict=True))
                yield slice(row, row + 1), indices, replace(market, forward_curve=pillars, **changes)


def _pillars(models: ModelSet, schedules: list[Schedule], market: Market, on_variance: bool) -> tuple[Floats, Floats]:
    """Times from 0, and forwards by [set, time], for contracts that are discrete or share one window."""

    def forwards(years: Floats) -> Floats:
        return model_mean(models, market, years, True) if on_variance else expected_price(models, market, years)

    first = schedules[0]
    window = np.linspace(*first.window, _PILLARS + 1) if first.density else np.empty(0)
    needed = [[it.delivery] if it.underlying == "future" else [*it.times, it.maturity] for it in schedules]
    times = np.sort(np.concatenate([[0.0], window, *needed]))
    times = times[np.diff(times, prepend=-1.0) > 2 * SAME_TIME]
    values = forwards(times)
    if first.density and first.underlying != "future":
        # Straight lines between exact pillars would miss the window's mean by h²/12 of the curvature.
        inner = np.searchsorted(times, window[1:-1] - 2 * SAME_TIME)
        bend = np.diff(np.log(forwards(window)), 2) / 12
        bend[:, [0, -1]] *= 1.5  # the ends stay exact, so their neighbours make up for them
        values[:, inner] *= np.exp(-np.nan_to_num(bend, posinf=0.0, neginf=0.0).clip(-0.1, 0.1))
    return times, values
