"""A look at a grid that prices nothing: which methods it needs, and whether it has a valid cell at all."""

import itertools
import logging
import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from asiangrid.pricing.codes import Method
from asiangrid.pricing.contracts.asian import Asian
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.market.market import Market
from asiangrid.pricing.models import Model, ModelSet
from asiangrid.pricing.valuation.request import Request
from asiangrid.pricing.valuation.unused import warn_of_unused

from ..job.axes import Point, Varying
from ..job.grid import Grid
from ..job.parameters import Indices, ModelSweep

FAMILY_DIMS = ("model", "average", "underlying")
"""The axes that choose the method. Their cells share no work."""
_WITHOUT_BEARING = ("spot", "rate")  # on whether terms go together
_CONTRACTS_SAMPLED = 12
# A valid parameter set is sought among a few first, as one nearly always is, and then in batches, for some seconds.
_FIRST_SETS, _SETS_AT_ONCE, _MOST_SETS = 64, 2**16, 2**24
_SEARCH_SECONDS = 3.0

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Family:
    """The cells of one model, average and underlying, as a sample of their contracts shows them."""

    point: Point
    model: type[Model]
    methods: frozenset[Method]
    """Empty if no valid cell was seen."""
    fixings: tuple[float, ...]
    """Of each valid contract in the sample; infinite for a continuous average."""


def survey(grid: Grid, warn: bool) -> tuple[Family, ...]:
    """The grid's families, with a warning of unused settings if wanted. Raises InputError if no cell is valid."""
    models = list(grid.models.values())
    examples = [_valid_set(model) for model in models]
    families, candidates, valid = [], [], []
    whole = {dim: range(length) for dim, length in grid.lengths.items()}
    for point in points(whole, [dim for dim in FAMILY_DIMS if dim in whole]):
        index = point.get("model", 0)
        methods, fixings = set(), []
        if example := examples[index]:
            candidates.append((point, example))
            for request in itertools.islice(_requests(grid, point, example), _CONTRACTS_SAMPLED):
                if (method := request.methods()[0]) != Method.NONE:
                    months = request.schedules(0)
                    methods.add(method)
                    valid.append(request)
                    fixings.append(math.inf if months[0].density else sum(month.times.size for month in months))
        families.append(Family(point, models[index].kind, frozenset(methods), tuple(fixings)))
    if not any(family.methods for family in families):
        _search(grid, candidates)
    elif warn:
        used, contracts = {request.methods()[0] for request in valid}, [request.contracts[0] for request in valid]
        warn_of_unused(grid.numerics, used, grid.variables, contracts, valid[0].market)
    return tuple(families)


def points(region: Mapping[str, Sequence[int]], dims: Sequence[str]) -> Iterator[Point]:
    """Every point of a region along some of its dimensions, in row-major order."""
    return (dict(zip(dims, index, strict=True)) for index in itertools.product(*(region[dim] for dim in dims)))


def _stride(total: int) -> int:
    """Steps of this size visit all of range(total), and cover it evenly from the first: a golden-ratio lattice."""
    return next(step for step in itertools.count(round(total * 0.6180339887)) if math.gcd(step, total) == 1)


def scattered(total: int, start: int, stop: int) -> Indices:
    """Part of a fixed shuffle of range(total)."""
    return np.arange(start, min(stop, total), dtype=np.intp) * _stride(total) % total


def scattered_points(lengths: Mapping[str, int]) -> Iterator[Point]:
    """Every point, in the order of that shuffle."""
    total = math.prod(lengths.values())
    for number in range(0, total * (stride := _stride(total)), stride):
        yield dict(zip(lengths, map(int, np.unravel_index(number % total, tuple(lengths.values()))), strict=True))


def unravelled(numbers: Indices, lengths: Mapping[str, int]) -> dict[str, Indices]:
    """The index along each dimension of some points, given by their row-major numbers."""
    return dict(zip(lengths, np.unravel_index(numbers, tuple(lengths.values())), strict=True)) if lengths else {}


def _sets(model: ModelSweep, start: int, stop: int) -> Iterator[ModelSet]:
    lengths = {dim: values.size for dim, values in sorted(model.varying.values(), key=lambda entry: entry.dim)}
    numbers = scattered(math.prod(lengths.values()), start, stop)
    return (sets for _, sets in model.sets(unravelled(numbers, lengths), numbers.size))


def _valid_set(model: ModelSweep) -> ModelSet | None:
    """One parameter set inside the domain, or None if there is certainly none."""
    for key, interval in model.domain.items():
        value = model.entries.get(key)
        if value is not None and not np.any(interval.holds(value.values if isinstance(value, Varying) else value)):
            return None
    total = math.prod({dim: values.size for dim, values in model.varying.values()}.values())
    for start in (0, *range(_FIRST_SETS, min(total, _MOST_SETS + _FIRST_SETS), _SETS_AT_ONCE)):
        for sets in _sets(model, start, start + _SETS_AT_ONCE if start else _FIRST_SETS):
            if sets.valid.any():
                return sets.take([int(sets.valid.argmax())])
    if total <= _MOST_SETS:
        return None
    logger.warning("none of %s sampled parameter sets is valid: %s", f"{_MOST_SETS:,}", _first_problem(model))
    return ModelSet.of(model.kind.example())


def _first_problem(model: ModelSweep) -> str:
    return next(_sets(model, 0, 1)).problem(0)


def _requests(grid: Grid, family: Point, models: ModelSet) -> Iterator[Request]:
    """One request for each of a family's markets and contracts, in scattered order."""
    dims = (*grid.market_dims, *grid.contract_dims)
    lengths = {dim: grid.lengths[dim] for dim in dims if dim not in (*FAMILY_DIMS, *_WITHOUT_BEARING)}
    variables = grid.variables_of(list(grid.models.values())[family.get("model", 0)])
    for place in scattered_points(lengths):
        point = {**family, **place}
        contract, market = Asian(**grid.contract.at(point)), Market(**grid.market.at(point))
        yield Request(models, (contract,), market, grid.numerics, variables)


def _search(grid: Grid, candidates: list[tuple[Point, ModelSet]]) -> None:
    """Refuse a grid whose sample was all invalid, unless a valid cell turns up or there are too many to tell."""
    if not candidates:
        label, model = next(iter(grid.models.items()))
        where = f"in [models.{label}], " if "model" in grid.axes else ""
        raise InputError(f"the job has no valid cell: {where}{_first_problem(model)}")
    deadline = time.monotonic() + _SEARCH_SECONDS
    reason = None
    for request in itertools.chain.from_iterable(_requests(grid, *candidate) for candidate in candidates):
        if (problem := request.problems()[0]) is None:
            return
        reason = reason or problem
        if time.monotonic() > deadline:
            logger.warning("no valid cell was found in a sample of the grid: %s", reason)
            return
    raise InputError(f"the job has no valid cell: {reason}")
