"""The implied volatilities of a request's prices."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from asiangrid.pricing.affine.process import Process, process_of
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.contracts.underlying import Spot, Variance
from asiangrid.pricing.engines.numerics import Numerics
from asiangrid.pricing.inputs.values import SAME_TIME, Floats
from asiangrid.pricing.market.market import Market
from asiangrid.pricing.models import BlackScholes, ModelSet

from ..dispatch import begin
from ..parity import payoff_legs
from ..request import Request
from .lattice import Search, solve
from .lognormal import has_closed_form, lognormal_vols
from .strip import StripTarget
from .target import Spans, Target

_PILLARS = 32  # of a forward curve over a continuous window
_TOLERANCES = 1e-12, 1e-7


def implied_vols(request: Request, prices: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """The volatilities, and the errors that the prices' errors give them.

    All four arrays are by [set, contract, call or put, strike]. One side's price is enough; the other may be NaN.
    """
    vols, vol_errors = np.full((2, *prices.shape), np.nan)
    priced = np.asarray(np.isfinite(prices).any(axis=(2, 3)))
    sets = np.flatnonzero(priced.any(axis=1))
    models, market = request.models if sets.size == len(prices) else request.models.take(sets), request.market
    if not market.is_positive:  # Black and Scholes have no price there
        return vols, vol_errors

    def store(rows: slice, index: int, target: Target | StripTarget, found: Floats, vegas: Floats) -> None:
        vols[sets[rows], index] = found[:, None]
        vol_errors[sets[rows], index] = np.where(np.isnan(found), np.nan, target.error / vegas)[:, None]

    with np.errstate(all="ignore"):
        targets: dict[int, Target | StripTarget] = {}
        schedules: dict[int, list[Schedule]] = {}
        for index in np.flatnonzero(priced.any(axis=0)).tolist():
            months = request.schedules(index)
            if not any(variances := [_variance(month) for month in months]):
                continue
            legs = [payoff_legs(process_of(models, market, month.underlying), month) for month in months]
            if len(months) > 1:
                targets[index] = StripTarget.of(prices[sets, index], errors[sets, index], legs, variances)
                schedules[index] = months
                continue
            target = Target.of(prices[sets, index], errors[sets, index], legs[0])
            if has_closed_form(months[0]):
                process = process_of(models, market, months[0].underlying)
                store(slice(None), index, target, *lognormal_vols(process, months[0], target))
            else:
                targets[index], schedules[index] = target, months

        plain = market if market.volatility is None else replace(market, volatility=None)
        for rows, indices, flat in _flat_markets(models, schedules, plain):
            chosen = {index: targets[index].take(rows) for index in indices}
            searches = {index: Search(chosen[index], max(map(_variance, schedules[index]))) for index in indices}
            _search(request, flat, searches, process_of(models, market, schedules[indices[0]][-1].underlying).scale)
            for index, search in searches.items():
                store(rows, index, chosen[index], search.vols, search.vegas)
    return vols, vol_errors


def _variance(schedule: Schedule) -> float:
    """Roughly the variance of the logarithm of one leg over the other, at a volatility of 1."""
    if schedule.payoff.needs_final:
        return Spans.of(schedule).variance
    ahead = schedule.weights[schedule.times > 0].sum() + schedule.density * (schedule.window[1] - schedule.window[0])
    return Spans.of(schedule).variance / ahead**2 if ahead else 0.0


def _search(request: Request, market: Market, searches: Mapping[int, Search], scale: float) -> None:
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
        values = begin(Request(flat, chosen, market, numerics)).run()
        return values["price"][0], values["error"][0]

    solve(searches, pricer)


def _flat_markets(
    models: ModelSet, schedules: Mapping[int, list[Schedule]], market: Market
) -> Iterator[tuple[slice, list[int], Market]]:
    """Parameter sets and contracts, with a market in which Black-Scholes has the forwards that they have."""
    groups: dict[tuple[Process, tuple[float, float]], list[int]] = {}
    for index, (*_, schedule) in schedules.items():
        process = process_of(models, market, Spot() if schedule.underlying.is_price else Variance())
        groups.setdefault((process, (0.0, 0.0) if process.has_market_forwards else schedule.window), []).append(index)
    for (process, _), indices in groups.items():
        if process.has_market_forwards:
            yield slice(None), indices, market
            continue
        times, forwards = _pillars(process, [month for index in indices for month in schedules[index]])
        for row, (spot, *curve) in enumerate(np.maximum(forwards, 1e-9 * forwards.max(axis=1)[:, None]).tolist()):
            if np.isfinite(curve).all() and spot > 0:
                pillars = list(zip(times[1:].tolist(), curve, strict=True))
                flat = replace(
                    market, spot=spot, dividend=0.0, forward_curve=pillars, forward_interpolation="log_linear"
                )
                yield slice(row, row + 1), indices, flat


def _pillars(process: Process, schedules: list[Schedule]) -> tuple[Floats, Floats]:
    """Times from 0, and forwards by [set, time], for contracts that are discrete or share one window."""
    first = schedules[0]
    window = np.linspace(*first.window, _PILLARS + 1) if first.density else np.empty(0)
    needed = [it.underlying.forward_times(np.append(it.times, it.maturity)) for it in schedules]
    times = np.sort(np.concatenate([[0.0], window, *needed]))
    times = times[np.diff(times, prepend=-1.0) > 2 * SAME_TIME]
    values = process.mean(times)
    if first.density and not first.underlying.is_future:
        # Straight lines between exact pillars would miss the window's mean by h²/12 of the curvature.
        inner = np.searchsorted(times, window[1:-1] - 2 * SAME_TIME)
        bend = np.diff(np.log(process.mean(window)), 2) / 12
        bend[:, [0, -1]] *= 1.5  # the ends stay exact, so their neighbours make up for them
        values[:, inner] *= np.exp(-np.nan_to_num(bend, posinf=0.0, neginf=0.0).clip(-0.1, 0.1))
    return times, values
