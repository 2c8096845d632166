"""Pricing one block: at once, or in stages so that its path chunks can be tasks. Both give the same bits."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from asiangrid.pricing.contracts.asian import Asian
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.market.market import Market
from asiangrid.pricing.valuation.dispatch import Pending, begin
from asiangrid.pricing.valuation.request import Request
from asiangrid.pricing.valuation.results import finish, price_request

from ..job.axes import Values
from ..job.grid import RESULTS, Grid
from ..job.parameters import Indices
from ..planning.plan import Plan
from ..planning.survey import points, unravelled

Region = Mapping[str, Sequence[int]]
"""Indices along every dimension, in the order of the result's."""
Block = dict[str, Values]


def dtype_of(variable: str) -> np.dtype[np.generic]:
    return np.dtype(np.uint8 if variable in ("status", "method") else np.float64)


class _Place(NamedTuple):
    """Where the prices of one request belong."""

    model: int
    rows: Indices
    market: int


@dataclass(frozen=True)
class _Frame:
    """Gathers requests' results into a block. It holds none of the job, so it is light to send."""

    sizes: Mapping[str, int]
    order: tuple[str, ...]
    """The dimensions as requests run over them: models, parameters, markets, contracts, sides and strikes."""
    parameter_shapes: tuple[tuple[int, ...], ...]
    """For each model; 1 along the axes that only other models have."""
    markets: int
    contracts: int
    sides: tuple[int, ...]
    variables: tuple[str, ...]

    def gather(self, results: Iterable[tuple[_Place, Mapping[str, Values]]]) -> Block:
        terms = (self.markets, self.contracts, len(self.sides), self.sizes.get("strike", 1))
        parts = {
            name: [_blank(name, (math.prod(shape), *terms)) for shape in self.parameter_shapes]
            for name in self.variables
        }
        for place, values in results:
            for name in parts.keys() & values.keys():
                for position, side in enumerate(self.sides):
                    parts[name][place.model][place.rows, place.market, :, position] = values[name][:, :, side]
        return {name: self._arranged(parts.pop(name)) for name in self.variables}

    def _arranged(self, models: list[Values]) -> Values:
        """From each model's [set, market, contract, side, strike] to the block's dimensions, in the block's order."""
        shape = [self.sizes[dim] for dim in self.order]
        first = 1 if "model" in self.sizes else 0
        parameters = shape[first : first + len(self.parameter_shapes[0])]
        repeated = [  # along the axes that only other models have
            np.broadcast_to(values.reshape(*own, -1), (*parameters, values[0].size))
            for values, own in zip(models, self.parameter_shapes, strict=True)
        ]
        is_whole = len(models) == 1 and models[0].size == repeated[0].size  # which spares a copy
        joined = (models[0] if is_whole else np.stack(repeated)).reshape(shape)
        return np.asarray(joined.transpose([self.order.index(dim) for dim in self.sizes]), order="C")


@dataclass(frozen=True)
class PendingBlock:
    """A block whose deterministic cells are priced and whose pilots have run."""

    frame: _Frame
    parts: tuple[tuple[_Place, Pending], ...]

    @property
    def chunks(self) -> int:
        """How many path chunks are left: those of its requests, one after another."""
        return sum(pending.chunks for _, pending in self.parts)


def price_block(plan: Plan, number: int) -> Block:
    """Every variable of one block, shaped like its region."""
    region = plan.layout.region(number)
    results = ((place, price_request(request)) for place, request in requests_of(plan.grid, region))
    return _frame(plan.grid, region).gather(results)


def may_simulate(plan: Plan, number: int) -> bool:
    """Whether pricing a block in stages is likely to pay. Either way gives the same numbers."""
    region = plan.layout.region(number)
    return any(all(index in region[dim] for dim, index in family.point.items()) for family in plan.simulated)


def begin_block(plan: Plan, number: int) -> PendingBlock:
    return begin_region(plan.grid, plan.layout.region(number))


def begin_region(grid: Grid, region: Region) -> PendingBlock:
    parts = tuple((place, begin(request)) for place, request in requests_of(grid, region))
    return PendingBlock(_frame(grid, region), parts)


def simulate_block_chunk(block: PendingBlock, index: int) -> Floats:
    for _, pending in block.parts:
        if 0 <= index < pending.chunks:
            return pending.chunk(index)
        index -= pending.chunks
    raise IndexError(f"the block has only {block.chunks} path chunks")


def finish_block(block: PendingBlock, chunks: Sequence[Floats]) -> Block:
    """Merge the results of all path chunks, given in the order of their indices."""
    if len(chunks) != block.chunks:
        raise ValueError(f"the block has {block.chunks} path chunks, not {len(chunks)}")
    queue = iter(chunks)
    return block.frame.gather(
        (place, finish(pending, list(itertools.islice(queue, pending.chunks)))) for place, pending in block.parts
    )


def locate(grid: Grid, region: Region) -> tuple[list[Request], Indices]:
    """The requests that price a region, and where each cell lies in their results, flattened and joined."""
    requests, numbered, start = [], [], 0
    for place, request in requests_of(grid, region):
        shape = request.shape
        requests.append(request)
        numbered.append((place, {"place": start + np.arange(math.prod(shape)).reshape(shape)}))
        start += math.prod(shape)
    return requests, replace(_frame(grid, region), variables=("place",)).gather(numbered)["place"].astype(np.intp)


def _blank(variable: str, shape: tuple[int, ...]) -> Values:
    dtype = dtype_of(variable)
    return np.full(shape, np.nan if dtype.kind == "f" else 0, dtype)


def _indices(part: Sequence[int]) -> Indices:
    return np.arange(part.start, part.stop, part.step) if isinstance(part, range) else np.array(part, np.intp)


def requests_of(grid: Grid, region: Region) -> Iterator[tuple[_Place, Request]]:
    """One request for each model and market. Its parameter sets are arrays, so no Python runs for each."""
    strikes: dict[str, Any] = {"strike": grid.axes["strike"][_indices(region["strike"])]} if "strike" in region else {}
    contracts = tuple(Asian(**grid.contract.at(point) | strikes) for point in points(region, grid.contract_dims))
    markets = [Market(**grid.market.at(point)) for point in points(region, grid.market_dims)]
    models = list(grid.models.values())
    for position, model in enumerate(models[index] for index in region.get("model", [0])):
        lengths = {dim: len(region[dim]) for dim in sorted(model.dims)}
        size = math.prod(lengths.values())
        indices = {dim: _indices(region[dim])[index] for dim, index in unravelled(np.arange(size), lengths).items()}
        variables = grid.variables_of(model)
        for (rows, sets), (column, market) in itertools.product(model.sets(indices, size), enumerate(markets)):
            yield _Place(position, rows, column), Request(sets, contracts, market, grid.numerics, variables)


def _frame(grid: Grid, region: Region) -> _Frame:
    sizes = {dim: len(indices) for dim, indices in region.items()}
    order = ("model", *grid.model_dims, *grid.market_dims, *grid.contract_dims, "option", "strike")
    models = list(grid.models.values())
    options = (grid.contract.at({"option": index})["option"] for index in region.get("option", [0]))
    return _Frame(
        sizes,
        order=tuple(dim for dim in order if dim in sizes),
        parameter_shapes=tuple(
            tuple(sizes[dim] if dim in models[index].dims else 1 for dim in grid.model_dims)
            for index in region.get("model", [0])
        ),
        markets=math.prod(sizes[dim] for dim in grid.market_dims),
        contracts=math.prod(sizes[dim] for dim in grid.contract_dims),
        sides=tuple(("call", "put").index(option) for option in options),
        variables=(*RESULTS, *grid.variables),
    )
