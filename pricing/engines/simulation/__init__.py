"""`monte_carlo`: every model that has a path step, and every contract."""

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
