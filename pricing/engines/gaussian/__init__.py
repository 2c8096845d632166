"""`black_futures` and `bachelier`: in closed form, by conditioning, and by simulation as a cross-check."""

from collections.abc import Iterator, Sequence
from statistics import fmean

import numpy as np

from asiangrid.pricing.affine.process import Gaussian, Process
from asiangrid.pricing.codes import Method
from asiangrid.pricing.contracts.payoff import Average
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.models import Model
from asiangrid.pricing.models.gaussian import GaussianModel

from ..deterministic import Case, Deterministic, Prices
from ..interface import Batch, Engine, Outputs, Part, Workload
from ..numerics import Numerics
from .fixings import MOST_FIXINGS, coarsened, each_model
from .formulas import discrete_prices
from .outputs import density
from .paths import begin_paths

_CELLS = 64  # that stand for a window or for very many fixings; then twice and four times as many


class _OfGaussianModels(Engine):
    def takes(self, kind: type[Model]) -> bool:
        return issubclass(kind, GaussianModel)


class ClosedForm(_OfGaussianModels, Deterministic):
    """Every payoff under Bachelier's model, and an exchange of two lognormals."""

    method, rank, is_own_bound = Method.CLOSED_FORM, 1, True

    def can_price(self, process: Process, schedule: Schedule) -> bool:
        assert isinstance(process, Gaussian)
        return not process.model.lognormal or (
            schedule.average is not Average.ARITHMETIC and schedule.payoff.is_exchange
        )

    def prices(self, cases: Sequence[Case], tolerance: float, greeks: bool = False) -> list[Prices]:
        models = each_model(cases[0][0].models)
        if len(models) == 1:
            return [_prices(models[0], *case, greeks) for case in cases]
        return [Prices.stacked([_prices(model, *case, greeks) for model in models]) for case in cases]

    def density(self, process: Process, schedule: Schedule, tolerance: float) -> Floats:
        return density(process, schedule)

    def seconds(self, workload: Workload) -> float:
        return 5e-5 * workload.contracts


class Conditioning(ClosedForm):
    """Sums of lognormal futures."""

    method, rank, is_own_bound, approximate = Method.CONDITIONAL, 2, True, True

    def can_price(self, process: Process, schedule: Schedule) -> bool:
        return schedule.average is not Average.GEOMETRIC

    def tolerance(self, numerics: Numerics) -> float:
        return numerics.mc_tolerance

    def seconds(self, workload: Workload) -> float:
        """For a few dozen strikes, each of which takes the square of the fixings."""
        squares = (min(count, MOST_FIXINGS) ** 2 for count in workload.fixing_counts(4 * _CELLS))
        return (1e-4 + 1e-7 * fmean(squares)) * workload.contracts


class Sampling(_OfGaussianModels):
    method, rank, chunked = Method.MONTE_CARLO, 91, True

    def can_price(self, process: Process, schedule: Schedule) -> bool:
        return True

    def begin(self, batch: Batch) -> Iterator[Part]:
        """Paths check the price. Greeks come from the formulas, which have no noise."""
        wanted = any(name in ("delta", "gamma") or name.startswith("d_") for name in batch.variables)
        exact = next(Conditioning().begin(batch)).work if wanted else [Outputs()] * len(batch.schedules)
        assert isinstance(exact, list)
        return begin_paths(batch, exact)

    def tolerance(self, numerics: Numerics) -> float:
        return numerics.allowed_noise

    def seconds(self, workload: Workload) -> float:
        return (workload.numerics.paths or 5e4) * 3e-8 * fmean(workload.fixing_counts(4 * _CELLS)) * workload.contracts


def _prices(model: GaussianModel, process: Process, schedule: Schedule, greeks: bool) -> Prices:
    """A window, or more fixings than conditioning can afford, is priced from coarser schedules."""
    too_many = schedule.times.size > MOST_FIXINGS and model.lognormal and schedule.average is Average.ARITHMETIC
    if not (schedule.density or too_many):
        return discrete_prices(model, process, schedule, greeks)
    counts = _CELLS, 2 * _CELLS, 4 * _CELLS
    coarse, middle, fine = (discrete_prices(model, process, coarsened(process, schedule, n), greeks) for n in counts)
    if too_many:  # its cells hold unequal numbers of fixings, so their prices are too erratic to extrapolate
        return fine._replace(error=fine.error + abs(fine.price - coarse.price).max(axis=1))
    first, second = (_extrapolated(*pair) for pair in ((coarse, middle), (middle, fine)))
    error = 2 * fine.error + abs(second.price - first.price).max(axis=1)
    return second._replace(price=np.maximum(second.price, 0.0), error=error)


def _extrapolated(coarse: Prices, fine: Prices) -> Prices:
    """Richardson's, for cells of half the size."""
    return Prices(
        *((4 * new - old) / 3 for old, new in zip(coarse, fine, strict=True) if old is not None and new is not None)
    )


ENGINES = ClosedForm(), Conditioning(), Sampling()
