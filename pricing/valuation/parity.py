"""A payoff as the exchange of two positive amounts, whose values give parity and the no-arbitrage bounds."""

from typing import NamedTuple

import numpy as np

from ..affine.averages import expected_average
from ..affine.forwards import expected_underlying
from ..contracts.schedule import Schedule
from ..inputs.values import Floats
from ..market.market import Market
from ..models import ModelSet


class Legs(NamedTuple):
    """A call pays max(received − paid, 0), and a put the reverse. These are their present values, by [set, strike].

    So a call less a put is worth `received − paid`, a call at most `received`, and a put at most `paid`.
    """

    received: Floats
    paid: Floats


def payoff_legs(models: ModelSet, schedule: Schedule, market: Market) -> Legs:
    """The leg that holds the average is NaN where its mean is not known."""
    strikes = schedule.strikes
    average, fixed = expected_average(models, schedule, market)[:, None], 0.0
    if schedule.average != "geometric":
        fixed = schedule.known
        if schedule.times.size and schedule.times[0] == 0:
            fixed += schedule.weights[0] * expected_underlying(models, schedule, market, np.zeros(1))
    ahead = np.fmax(average - fixed, 0.0)

    if schedule.strike_type == "fixed":
        amounts = [ahead, fixed - strikes]
    else:
        final = expected_underlying(models, schedule, market, np.array([schedule.maturity]))
        floating = schedule.strike_type == "floating"
        amounts = [final, -strikes * ahead, -strikes * fixed] if floating else [final, -ahead, -fixed - strikes]
    signed = schedule.discount * np.stack(np.broadcast_arrays(*amounts))
    received, paid = np.maximum(signed, 0.0).sum(axis=0), np.maximum(-signed, 0.0).sum(axis=0)
    (received if schedule.strike_type == "fixed" else paid)[np.isnan(average[:, 0])] = np.nan
    return Legs(received, paid)
