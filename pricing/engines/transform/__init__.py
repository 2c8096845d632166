"""`cos` and `fourier`: geometric averages and single fixings of a log-price, and arithmetic averages of a factor.

Both price the bounded payoff min(A, K), from which parity gives the call and the put. `cos` expands the density, tilted
by e^(y/2) so that both tails decay. `fourier` applies the midpoint rule to the damped Fourier integral.

The error has three parts:

- The mass outside the range comes from Chernoff bounds, which hold for any tail, unlike a rule from cumulants.
- The terms left out are judged by the size of the transform where the series stops. Under jumps of nearly one size
  the transform dies down and then revives, so they are judged by how high those revivals can be.
- The solver's local errors count by the size of each term.

Some transforms decay slowly or not at all: variance gamma over days, jumps with no diffusion, a variance that can reach
zero. The series is then filtered and doubled until it settles, up to about a million terms.
"""

from collections.abc import Sequence
from statistics import fmean

from asiangrid.pricing.affine.process import Process
from asiangrid.pricing.codes import Method
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.kernels.together import compile_together
from asiangrid.pricing.models import Levy

from ..deterministic import Case, Deterministic, Prices
from ..interface import Workload
from .pricing import density_by_transform, price_by_transform

_CONTINUOUS_FIXINGS = 20  # a continuous window costs as much as these


class Transform(Deterministic):
    is_own_bound = True

    def __init__(self, method: Method, rank: int) -> None:
        self.method, self.rank, self.cosine = method, rank, method is Method.COS

    def can_price(self, process: Process, schedule: Schedule) -> bool:
        return process.has_transform(schedule)

    def prices(self, cases: Sequence[Case], tolerance: float, greeks: bool = False) -> list[Prices]:
        compile_together(__name__)
        return [price_by_transform(*case, tolerance * case[0].scale, greeks, self.cosine) for case in cases]

    def density(self, process: Process, schedule: Schedule, tolerance: float) -> Floats:
        return density_by_transform(process, schedule, tolerance * process.scale)

    def seconds(self, workload: Workload) -> float:
        return transform_seconds(workload) * workload.contracts


def transform_seconds(workload: Workload) -> float:
    """Of one contract. A fixing costs more with factors, and the start more if their equations have no exact step."""
    no_factor = issubclass(workload.model, Levy)
    start, each = 1e-5 if no_factor or workload.model.step else 1e-4, 7e-7 if no_factor else 4e-6
    return start + each * fmean(workload.fixing_counts(_CONTINUOUS_FIXINGS))


COS = Transform(Method.COS, 10)
ENGINES = COS, Transform(Method.FOURIER, 11)
