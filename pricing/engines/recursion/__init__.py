"""`recursion`: arithmetic averages under Lévy models.

From the last fixing back, the average obeys L = e^Z·(1 − θ + θ·L'), where Z is a log-return and θ the share of the
later fixings. The recursion carries the transform of log L, and never the density of Z, which is a spike for NIG and
CGMY with daily fixings. A step is two FFTs and a deposit with B-splines, on a grid that does not grow with the fixings.

- The error is the difference between two resolutions, plus a Chernoff bound on the range and 5e-16 of rounding for each
  fixing. The finer run also has a wider taper, so that the two share no ripple. It refines up to 262,144 points.
- A contract whose fixings continue those of another is read off the same run. That needs regular fixings and a constant
  carry.
- A floating strike is the same sum for A/S(T) in the share measure, with time reversed. For a seasoned one, the
  recursion carries the exact derivatives by the known part. If that part is negative, the contract is simulated.
- A continuous average is Richardson's extrapolation of midpoint schedules, cut at the pillars of any curve.
"""

import math
from collections.abc import Collection, Sequence
from statistics import fmean

from asiangrid.pricing.affine.process import Process
from asiangrid.pricing.codes import Method
from asiangrid.pricing.contracts.payoff import Average
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.kernels.together import compile_together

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
        compile_together(__name__)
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
