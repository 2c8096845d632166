"""Any engine of a log-price model, on the clock of the market's volatilities."""

import itertools
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..affine.process import Process
from ..contracts.schedule import Schedule
from ..inputs.errors import InputError
from ..inputs.values import Floats
from ..models import Model, ModelSet
from .clock import ACCURACY, Clock, check_pillars, retimed
from .interface import Batch, Engine, Outputs, Part, Workload
from .numerics import Numerics

_CELLS = (8, 16, 32, 64)  # in each piece of a window
_CELLS_OF_PATHS = 128


class Clocked(Engine):
    """It gives no `d_<key>`, since a moved input moves the clock too. Those are found by revaluation."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.method, self.rank, self.chunked = engine.method, engine.rank, engine.chunked
        self.approximate = engine.approximate

    def takes(self, kind: type[Model]) -> bool:
        return self.engine.takes(kind)

    def can_price(self, process: Process, schedule: Schedule) -> bool:
        return self.engine.can_price(process, schedule)

    def check(self, process: Process, schedule: Schedule, numerics: Numerics) -> None:
        check_pillars(process.market, schedule)
        self.engine.check(*(retimed(process, schedule, 2) if process.models.single else (process, schedule)), numerics)

    def begin(self, batch: Batch) -> Iterator[Part]:
        variables = [name for name in batch.variables if not name.startswith("d_")]
        levels = (_CELLS_OF_PATHS,) if self.chunked else _CELLS[:3] if self.approximate else _CELLS
        numerics = batch.numerics
        if not self.chunked and any(schedule.density for schedule in batch.schedules):  # extrapolation doubles errors
            numerics = replace(numerics, tolerance=numerics.tolerance / 4)
        for row in range(len(batch.models)):
            one = batch.models if batch.models.single else ModelSet.of(batch.models[row])
            clock, owners, schedules = Clock(one, batch.market), [], []
            for index, schedule in enumerate(batch.schedules):
                with suppress(InputError):  # the cell stays invalid
                    for cells in levels if schedule.density else levels[:1]:
                        schedules.append(clock.retime(schedule, cells))
                        owners.append(index)
            contracts = [batch.contracts[index] for index in owners]
            own = batch._replace(
                models=one, contracts=contracts, schedules=schedules, numerics=numerics, variables=variables
            )
            for _, members, work in self.engine.begin(own) if owners else ():
                indices = [owners[member] for member in members]
                if isinstance(work, list):
                    by_contract: dict[int, list[Outputs]] = {}
                    for index, outputs in zip(indices, work, strict=True):
                        by_contract.setdefault(index, []).append(outputs)
                    indices, work = (
                        list(by_contract),
                        [_limit(found, batch.market.spot) for found in by_contract.values()],
                    )
                yield Part(slice(row, row + 1), indices, work)

    def tolerance(self, numerics: Numerics) -> float:
        return self.engine.tolerance(numerics)

    def shared_axes(self, keys: Collection[str], axes: Sequence[str]) -> Sequence[str]:
        return self.engine.shared_axes(keys, axes)

    def seconds(self, workload: Workload) -> float:
        return self.engine.seconds(workload)

    def density(self, process: Process, schedule: Schedule, tolerance: float) -> Floats | None:
        check_pillars(process.market, schedule)
        return self.engine.density(*retimed(process, schedule, _CELLS_OF_PATHS), tolerance)


def _limit(levels: list[Outputs], spot: float) -> Outputs:
    """Romberg's extrapolation from cells that halve. One level is its own limit."""
    last = levels[-1]
    if len(levels) > 1:
        limits, changes = {}, {}
        for name in (name for name in last if not name.endswith("error") and all(name in level for level in levels)):
            column = [level[name] for level in levels]
            while len(column) > 1:
                previous, factor = column[-1], 4.0 ** (len(levels) - len(column) + 1)
                column = [fine + (fine - coarse) / (factor - 1) for coarse, fine in itertools.pairwise(column)]
            limits[name], changes[name] = column[0], 4 * abs(column[0] - previous)
        for name, change in changes.items():
            if (error := "error" if name == "price" else f"{name}_error") in last:
                limits[error] = change + 2 * np.max([level[error] for level in levels], axis=0)
        last = limits | {"price": np.maximum(limits["price"], 0.0)}
    return last | {"error": last["error"] + 2 * ACCURACY * spot}
