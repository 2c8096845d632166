"""`monte_carlo`: every model that has a path step, and every contract.

The usual control is (A − K)·1{log G > ℓ}, where G is the geometric average. Its mean comes from the model's transform,
with the ℓ that makes it largest, and is a lower bound on the price. Only the remainder is simulated. Calls and puts
share it, so they are exactly in parity. A floating strike or a spread conditions on log(S/G). The variance and
`square_root_jump` take the geometric control instead, with a fitted coefficient; for a spread, that control is the gain
itself, whose mean is known.

Besides the sample's own standard error, `error` allows for:

- rare large remainders that the sample has missed (see `errors`), so no uncertain price has an error of 0. A call with
  no control gets a wide one if the log-price's deviation is above 1.5, as no sample holds the paths that make its mean.
- the error of the control's mean, which is a few hundredths of the tolerance.
- a bound on the time step's bias, if that is over a quarter of the standard error. It is estimated from the parameters,
  and is often ten times the true bias.

A pilot of about a tenth of a second fixes the grid and the path count, and the other paths are cut into chunks of about
that length. If the pilot asked for too few, the task that merges the chunks adds the rest. A random number depends only
on the seed, the step, the stage and the path, so parameter sets share them wherever they share a grid.

First derivatives by the spot and the rates are pathwise where a long step is not safe: with no control, and where the
law has a sharp peak, as under pure jumps over days. At such a peak they and gamma take the geometric control if its
transform is accurate enough, since the lower bound's remainder is too rough there.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from asiangrid.pricing.affine.process import Process, process_of
from asiangrid.pricing.codes import Method
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.models import ModelSet

from ..interface import Batch, Engine, Part, Workload
from ..numerics import Numerics
from ..transform import transform_seconds
from .claims import Claim
from .sampling import FIRST_PATHS, begin_simulation
from .scheme import check_parameters, check_simulable

_CONTROL_SECONDS, _CONTROL_TRANSFORMS = 2e-3, 15  # a lower bound costs this, and so many transforms
_STEP_SECONDS, _FEWEST_STEPS, _CONTINUOUS_STEPS = 1e-8, 4, 32
_DEVIATIONS = {"none": 0.1, "geometric": 8e-3, "lower_bound": 1e-3, "auto": 1e-3}  # of one path's payoff, over the spot


class MonteCarlo(Engine):
    method, rank, chunked = Method.MONTE_CARLO, 90, True

    def can_price(self, process: Process, schedule: Schedule) -> bool:
        return True

    def check(self, process: Process, schedule: Schedule, numerics: Numerics) -> None:
        check_simulable(process.models.model, schedule.last_time, numerics)
        if process.models.single:
            check_parameters(process.models.model, schedule)

    def begin(self, batch: Batch) -> Iterator[Part]:
        """One simulation for each parameter set, and for each thing that its paths must be read as."""
        for row in range(len(batch.models)):
            one = batch.models if batch.models.single else ModelSet.of(batch.models[row])
            groups: dict[object, dict[int, Claim]] = {}
            for index, schedule in enumerate(batch.schedules):
                with suppress(InputError):  # the cell stays invalid
                    check_parameters(one.model, schedule)
                    process = process_of(one, batch.market, schedule.underlying)
                    reading = schedule.underlying if process.reads_future else type(process)
                    groups.setdefault(reading, {})[index] = Claim(process, schedule)
            for group in groups.values():
                contracts = [batch.contracts[index] for index in group]
                simulation = begin_simulation(contracts, list(group.values()), batch.numerics, batch.variables)
                yield Part(slice(row, row + 1), list(group), replace(simulation, errors_wanted=batch.errors_wanted))

    def tolerance(self, numerics: Numerics) -> float:
        return numerics.allowed_noise

    def shared_axes(self, keys: Collection[str], axes: Sequence[str]) -> Sequence[str]:
        """All contracts share the paths. Those on the same dates gain most, so their axes come first."""
        dates = [axis for axis in ("monitoring", "fixings", "maturity") if axis in axes]
        return list(dict.fromkeys([*dates, *axes]))

    def seconds(self, workload: Workload) -> float:
        numerics = workload.numerics
        needed = (_DEVIATIONS[numerics.control] / max(numerics.mc_tolerance, 1e-9)) ** 2
        paths = numerics.paths or min(max(needed, FIRST_PATHS), numerics.max_paths)
        steps = max(_FEWEST_STEPS, *workload.fixing_counts(_CONTINUOUS_STEPS))
        control = _CONTROL_SECONDS + _CONTROL_TRANSFORMS * transform_seconds(workload)
        return paths * steps * _STEP_SECONDS + control * workload.contracts


ENGINES = (MonteCarlo(),)
