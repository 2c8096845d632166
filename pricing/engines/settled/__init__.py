"""`closed_form`: a payoff that is known today."""

from collections.abc import Sequence

import numpy as np

from asiangrid.pricing.affine.process import Process
from asiangrid.pricing.codes import Method
from asiangrid.pricing.contracts.payoff import Average
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.models import Model

from ..deterministic import Case, Deterministic, Prices
from ..interface import Workload

_ROUNDING = 2e-15


class Settled(Deterministic):
    method, rank, is_own_bound = Method.CLOSED_FORM, 0, True

    def takes(self, kind: type[Model]) -> bool:
        return True

    def can_price(self, process: Process, schedule: Schedule) -> bool:
        return schedule.last_time == 0

    def prices(self, cases: Sequence[Case], tolerance: float, greeks: bool = False) -> list[Prices]:
        return [_settled(*case) for case in cases]

    def seconds(self, workload: Workload) -> float:
        return 0.0


def _settled(process: Process, schedule: Schedule) -> Prices:
    weight = schedule.open_weight
    needs_today = weight > 0 or schedule.payoff.needs_final
    today = process.mean(np.zeros(1)) if needs_today else np.ones((len(process.models), 1))
    geometric = schedule.average is Average.GEOMETRIC
    average = np.exp(schedule.known) * today**weight if geometric else schedule.known + weight * today
    gain = schedule.payoff.gain(today, average, schedule.strikes)
    price = schedule.discount * np.maximum(np.stack([gain, -gain], axis=1), 0.0)
    prices = Prices(price, _ROUNDING * (abs(gain) + abs(average)))
    return prices if needs_today else prices._replace(delta=0 * price, gamma=0 * price).within(0 * gain)


ENGINES = (Settled(),)
