"""A payoff as the exchange of two positive amounts, whose values give parity and the no-arbitrage bounds."""

from typing import NamedTuple

import numpy as np

from ..affine.averages import expected_average
from ..affine.process import Process
from ..contracts.payoff import Average
from ..contracts.schedule import Schedule
from ..inputs.values import Floats


class Legs(NamedTuple):
    """A call pays max(received − paid, 0), and a put the reverse. These are their present values, by [set, strike].

    So a call less a put is worth `received − paid`, a call at most `received`, and a put at most `paid`.
    """

    received: Floats
    paid: Floats


def payoff_legs(process: Process, schedule: Schedule) -> Legs:
    """The leg that holds the average is NaN where its mean is not known."""
    average, fixed = expected_average(process, schedule)[:, None], 0.0
    if process.needs_clock and schedule.average is Average.GEOMETRIC and schedule.last_time:
        average = np.full(average.shape, np.nan)  # it depends on the clock, and the prices tell it
    if schedule.average is not Average.GEOMETRIC:  # what is already fixed counts as cash
        fixed = schedule.known
        if schedule.times.size and schedule.times[0] == 0:
            fixed += schedule.weights[0] * process.mean(np.zeros(1))
    final = process.mean(np.array([schedule.maturity])) if schedule.payoff.needs_final else 0.0
    units = schedule.payoff.amounts(schedule.strikes)
    amounts = units.final * final, units.average * np.nan_to_num(average - fixed), units.average * fixed + units.cash
    signed = schedule.discount * np.stack(np.broadcast_arrays(*amounts))
    received, paid = np.maximum(signed, 0.0).sum(axis=0), np.maximum(-signed, 0.0).sum(axis=0)
    (paid if schedule.payoff.needs_final else received)[np.isnan(average[:, 0])] = np.nan
    return Legs(received, paid)
