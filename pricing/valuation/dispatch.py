"""Hand a request's contracts to their engines, and gather the outputs with a status for each cell."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..affine.process import process_of
from ..codes import Status
from ..contracts.schedule import Schedule
from ..engines.choice import stand_in
from ..engines.interface import Batch, Chunked, Engine, Outputs
from ..inputs.values import Flags, Floats, Integers, largest
from ..models import ModelSet
from .outputs import computed, output
from .request import Request
from .strips import join_months

Values = dict[str, NDArray[Any]]
"""`price`, `error`, `status`, `method` and the variables, by [parameter set, contract, call or put, strike]."""
_GREEK_TOLERANCE = 0.01
_OK, _INVALID = int(Status.OK), int(Status.INVALID)  # numpy is slow to take an enum


class _Cells(NamedTuple):
    """Where some outputs belong in the values."""

    engine: Engine
    models: ModelSet
    rows: slice | Integers
    schedules: dict[int, Schedule]
    """By the contract's index."""
    missed: Flags | None = None
    """If another engine has priced one set already: where it missed its tolerance, by [contract, side, strike]."""


_Work = tuple[_Cells, list[Outputs] | Chunked]


@dataclass  # never changed; a frozen one takes thrice as long to make
class Pending:
    """A request that is priced but for some chunks of work, which may run anywhere."""

    request: Request
    values: Values
    parts: tuple[tuple[_Cells, Chunked], ...] = ()
    whole: Request | None = None
    """The request with strips, if `request` holds its months."""

    @property
    def chunks(self) -> int:
        return sum(work.chunks for _, work in self.parts) if self.parts else 0

    def chunk(self, index: int) -> Floats:
        for _, work in self.parts:
            if 0 <= index < work.chunks:
                return work.chunk(index)
            index -= work.chunks
        raise IndexError(f"the request has only {self.chunks} path chunks")

    def merged(self, chunks: Sequence[Floats]) -> Values:
        """The values, from the results of all chunks in the order of their indices."""
        values = {name: array.copy() for name, array in self.values.items()} if self.parts else dict(self.values)
        queue = iter(chunks)
        for cells, work in self.parts:
            _record(self.request, cells, work.finish(list(islice(queue, work.chunks))), values)
        if self.whole is None:
            return values
        join_months(values, self.whole.months.strips, joined := _blank(self.whole))
        return joined

    def run(self) -> Values:
        return self.merged([self.chunk(index) for index in range(self.chunks)])


def begin(request: Request) -> Pending:
    """Price all that needs no more than one chunk."""
    if request.has_strips:
        months = request.months.request
        return replace(begin(months), whole=request) if months.contracts else Pending(request, _blank(request))
    models, values = request.models, _blank(request)
    valid = None if models.single or models.valid.all() else np.flatnonzero(models.valid)
    models = models if valid is None else models.take(valid)
    if not len(models) or not values["price"].size:
        return Pending(request, values)

    groups: dict[Engine, dict[int, Schedule]] = {}
    for index, (_, schedule, _, engine) in enumerate(request.routes):
        if schedule and engine:
            groups.setdefault(engine, {})[index] = schedule
    waiting: list[tuple[_Cells, Chunked]] = []

    def take(cells: _Cells, work: list[Outputs] | Chunked) -> None:
        if isinstance(work, list):
            _record(request, cells, work, values)
        elif work.chunks > 1:
            waiting.append((cells, work))
        else:
            _record(request, cells, work.finish([work.chunk(index) for index in range(work.chunks)]), values)

    for engine, group in groups.items():
        for cells, work in _begun(request, _Cells(engine, models, slice(None) if valid is None else valid, group)):
            take(cells, work)
        if engine.approximate and request.numerics.method == "auto":
            for cells, work in _second_tries(request, engine, group, values):
                take(cells, work)
    return Pending(request, values, tuple(waiting))


def _begun(request: Request, whole: _Cells) -> Iterator[_Work]:
    engine, models, rows, group, missed = whole
    indices, contracts = list(group), [request.contracts[index] for index in group]
    wanted = request.variables and request.wanted
    terms = contracts, list(group.values()), request.market, request.numerics
    batch = Batch(models, *terms, wanted, wanted != request.variables)
    for sets, members, work in engine.begin(batch):
        own = models if sets == slice(None) or models.single else models.take(range(len(models))[sets])
        schedules = {indices[member]: batch.schedules[member] for member in members}
        yield _Cells(engine, own, sets if isinstance(rows, slice) else rows[sets], schedules, missed), work


def _second_tries(request: Request, first: Engine, group: dict[int, Schedule], values: Values) -> Iterator[_Work]:
    """For each set, the contracts in which `first` missed, unless the next engine foresees that it would do worse."""
    if (values["status"] == _OK).all():
        return
    missed = np.zeros(request.shape, bool)
    for index, schedule in group.items():
        allowed = first.tolerance(request.numerics) * request.process(schedule).scale
        missed[:, index] = ~(values["error"][:, index] <= allowed) & (values["status"][:, index] != _INVALID)
    for row in np.flatnonzero(missed.any(axis=(1, 2, 3))):
        models = request.models if request.models.single else request.models.take([row])
        groups: dict[Engine, dict[int, Schedule]] = {}
        for index, schedule in group.items():
            process = process_of(models, request.market, schedule.underlying)
            if missed[row, index].any() and (engine := stand_in(first, process, schedule, request.numerics)):
                groups.setdefault(engine, {})[index] = schedule
        for engine, schedules in groups.items():
            for cells, work in _begun(request, _Cells(engine, models, np.array([row]), schedules, missed[row])):
                at = row, list(cells.schedules)
                if isinstance(work, list) or (missed[at] & ~(values["error"][at] <= work.forecast())).any():
                    yield cells, work


def _blank(request: Request) -> Values:
    shape = request.shape
    price, error, status = np.empty(shape), np.empty(shape), np.empty(shape, np.uint8)
    price.fill(np.nan)  # on a few cells, np.full takes twice as long
    error.fill(np.nan)
    status.fill(_INVALID)
    values: Values = {"price": price, "error": error, "status": status}
    for name in request.variables:
        labels = output(name).labels
        values[name] = np.full((*shape, len(labels(request.market))) if labels else shape, np.nan)
    values["method"] = np.zeros(shape, np.uint8)
    return values


def _record(request: Request, cells: _Cells, results: Sequence[Outputs], values: Values) -> None:
    if cells.missed is None:
        return _write(request, cells, results, values)
    first = {name: array[cells.rows] for name, array in values.items()}
    _write(request, cells, results, values)
    better = cells.missed & (values["error"][cells.rows] < np.nan_to_num(first["error"], nan=np.inf))
    for name, array in values.items():
        first[name][better] = array[cells.rows][better]
        array[cells.rows] = first[name]
    return None


def _write(request: Request, cells: _Cells, results: Sequence[Outputs], values: Values) -> None:
    engine = cells.engine
    tolerance, formal = engine.tolerance(request.numerics), cells.models.model.formal()
    for (index, schedule), found in zip(cells.schedules.items(), results, strict=True):
        process = process_of(cells.models, request.market, schedule.underlying)
        for name in request.variables:
            if compute := output(name).compute:
                found[name] = computed(compute, process, schedule, request.numerics, found)
        for name in found.keys() & values.keys():
            values[name][cells.rows, index] = found[name]
        values["method"][cells.rows, index] = int(cells.engine.method)
        price, error, allowed = found["price"], found["error"], tolerance * process.scale
        resolved = engine.chunked or _greeks_resolved(found, process.scale)
        if resolved is True and formal is False and largest(error) <= allowed and largest(price) < np.inf:  # as usual
            values["status"][cells.rows, index] = _OK
            continue
        status = np.where((error <= allowed) & resolved, Status.OK, Status.INEXACT)
        status = np.where(np.reshape(formal, (-1, 1, 1)), Status.FORMAL, status)
        values["status"][cells.rows, index] = np.where(np.isfinite(price + error), status, Status.FAILED)
        failed = values["status"][:, index] == Status.FAILED
        for name in found.keys() & values.keys():
            values[name][:, index][failed] = np.nan


def _greeks_resolved(found: Outputs, scale: float) -> bool | Flags:
    """Next to a pole of the density a price can be right while its delta and gamma are not. That cell is inexact."""
    if "delta_error" not in found:
        return True
    loose_gamma = found["gamma_error"] > _GREEK_TOLERANCE * (abs(found["gamma"]) + 1 / scale)
    return ~(loose_gamma | (found["delta_error"] > _GREEK_TOLERANCE))
