"""A schedule as it will stand a little later."""

from collections.abc import Callable

import numpy as np

from ..inputs.values import SAME_TIME, Floats
from ..market.market import Market
from .payoff import Average
from .schedule import Schedule


def aged(schedule: Schedule, years: float, forwards: Callable[[Floats], Floats], market: Market) -> Schedule:
    """Each fixing that passes in these years takes its value in the first row of `forwards`. The discount stays."""
    passed = schedule.times <= years + SAME_TIME
    times, weights = schedule.times[passed], schedule.weights[passed]
    start, end = schedule.window
    if schedule.density and start < years:
        times, weights = schedule._replace(window=(start, min(end, years))).quadrature(market)
    values = forwards(times)[0] if times.size else times
    known = schedule.known + weights @ (np.log(values) if schedule.average is Average.GEOMETRIC else values)

    def earlier(time: float) -> float:
        return time - years if time > years + SAME_TIME else 0.0

    return schedule._replace(
        underlying=schedule.underlying.earlier(years),
        maturity=earlier(schedule.maturity),
        payment=earlier(schedule.payment),
        times=schedule.times[~passed] - years,
        weights=schedule.weights[~passed],
        window=(earlier(start), earlier(end)),
        density=schedule.density if earlier(end) else 0.0,
        known=float(known),
        dates=schedule.dates[passed.sum() :],
    )
