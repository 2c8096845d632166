"""`recursion`: arithmetic averages under Lévy models."""

import math
from collections.abc import Collection, Sequence
from statistics import fmean

from asiangrid.pricing.affine.process import Process
from asiangrid.pricing.codes import Method
from asiangrid.pricing.contracts.payoff import Average
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.values import Floats

from ..deterministic import Case, Deterministic, Prices
from ..interface import Workload
from .pricing import density_by_recursion, price_by_recursion

_START_SECONDS, _STEP_SECONDS = 3e-5, 3e-6  # under Black-Scholes
_CONTINUOUS_FIXINGS = 150  # in all the schedules that a continuous average is extrapolated from


class Recursion(Deterministic):
    method, rank = Method.RECURSION, 20

    def can_price(self, process: Process, schedule: Schedule) -> bool:
        payoff = schedule.payoff
        # A floating strike makes the past a weight on today's price, and the recursion needs positive weights.
        positive = payoff.is_exchange and not (payoff.strike_is_ratio and schedule.known < 0)
        return positive and schedule.average is not Average.GEOMETRIC and process.models.model.has_iid_returns()

    def prices(self, cases: Sequence[Case], tolerance: float, greeks: bool = False) -> list[Prices]:
        return price_by_recursion(cases, tolerance, greeks)

    def density(self, process: Process, schedule: Schedule, tolerance: float) -> Floats:
        return density_by_recursion(process, schedule, tolerance)

    def shared_axes(self, keys: Collection[str], axes: Sequence[str]) -> Sequence[str]:
        """A count of fixings spaces them differently for each maturity, and then there is nothing to share."""
        return [axis for axis in axes if axis == "maturity" and "fixings" not in keys]

    def seconds(self, workload: Workload) -> float:
        roughness, saving = workload.model.roughness, math.sqrt(workload.sharing)
        continuous = _CONTINUOUS_FIXINGS * math.sqrt(roughness)  # which shares nothing
        steps = fmean(continuous if math.isinf(count) else count / saving for count in workload.fixings)
        return (_START_SECONDS + steps * _STEP_SECONDS) * roughness * workload.contracts


ENGINES = (Recursion(),)
