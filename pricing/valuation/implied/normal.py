"""`normal_vol`: the Bachelier volatility that gives the same contract its price, on the model's forwards."""

import math

import numpy as np
from scipy.special import erfcx

from asiangrid.pricing.affine.process import process_of
from asiangrid.pricing.contracts.payoff import Average, Payoff
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.values import Floats

from ..parity import payoff_legs
from ..request import Request
from .target import Spans

_MOST_STEPS = 60


@np.errstate(all="ignore")
def normal_vols(request: Request, prices: Floats, errors: Floats) -> Floats:
    """By [set, contract, call or put, strike], like the prices, of which one side may be NaN.

    It is NaN for a geometric average, which that model lacks, and where the time value is within the error.
    """
    vols, priced = np.full(prices.shape, np.nan), np.asarray(np.isfinite(prices).any(axis=(2, 3)))
    for index in np.flatnonzero(priced.any(axis=0)).tolist():
        months, sets = request.schedules(index), np.flatnonzero(priced[:, index])
        if not months or any(month.average is Average.GEOMETRIC for month in months):
            continue
        models = request.models if sets.size == len(prices) else request.models.take(sets)
        legs = [payoff_legs(process_of(models, request.market, month.underlying), month) for month in months]
        gains = np.array([received - paid for received, paid in legs])  # [month, set, strike]
        deviations = np.array([month.discount * _deviation(month) for month in months])[:, None]
        own, own_errors = prices[sets, index], errors[sets, index]
        time_values = own - np.maximum([gains, -gains], 0.0).mean(axis=1).swapaxes(0, 1)
        use_put = np.isnan(own[:, 0]) | (own[:, 1] < own[:, 0])  # the cheaper side has lost fewer digits
        value, error = (np.where(use_put, sides[:, 1], sides[:, 0]) for sides in (time_values, own_errors))
        clear = value > error + 1e-15 * np.nanmin(own, axis=1, initial=np.inf)
        vols[sets, index] = _solve(np.where(clear, value, np.nan), abs(gains), deviations)[:, None]
    return vols


def _deviation(schedule: Schedule) -> Floats:
    """That of each strike's gain, at a volatility of 1."""
    units = schedule.payoff.amounts(schedule.strikes)
    times, weights = (
        (np.array([sum(schedule.window) / 2]), schedule.open_weight)
        if schedule.density
        else (schedule.times, schedule.weights)
    )
    with_final = 2 * units.average * (weights * times).sum() + units.final * schedule.maturity
    total = units.average**2 * Spans.of(schedule._replace(payoff=Payoff.FIXED)).variance + units.final * with_final
    return np.asarray(np.sqrt(np.maximum(total, 0.0)))


def _solve(time_value: Floats, distances: Floats, deviations: Floats) -> Floats:
    """Newton's method on the logarithms, where the time value is concave. It starts above the root."""
    # The time value is at most the deviation over √(2π), and falls short of that by at most half the distance.
    vol = math.sqrt(2 * math.pi) * (time_value + 0.5 * distances.mean(axis=0)) / deviations.mean(axis=0)
    for _ in range(_MOST_STEPS):
        d = np.where(deviations > 0, distances / (vol * deviations), 1e3)
        slopes = vol * deviations * np.exp(-0.5 * d * d) / math.sqrt(2 * math.pi)
        value = (slopes * (1 - d * math.sqrt(math.pi / 2) * erfcx(d / math.sqrt(2)))).mean(axis=0)
        step = (np.log(time_value / value) * value / slopes.mean(axis=0)).clip(-0.7, 0.7)
        vol = vol * np.exp(step)
        if not (abs(step) > 1e-12).any():
            break
    return np.where(np.isfinite(vol), vol, np.nan)
