"""How long a job will take, found by pricing a sample of it."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import TypeVar

from numba.core import event

from ..job.grid import RESULTS, Grid
from ..planning.costs import BLOCK, BYTE, block_seconds
from ..planning.plan import Plan
from ..planning.survey import FAMILY_DIMS, Family, scattered_points
from .blocks import Region, begin_region, dtype_of, simulate_block_chunk

T = TypeVar("T")

_BUDGET_SECONDS = 3.0  # of pricing, for the whole sample
_PIECE_SECONDS = 0.12  # long enough to time, and short enough for some 25 pieces in the budget
_FEWEST_PIECES, _MOST_PIECES = 4, 64
_MOST_PATHS = 2**28  # beyond this a single path chunk takes long, so fewer paths are timed


@dataclass(frozen=True)
class Timing:
    cpu_seconds: float
    """On one core of this machine, without compiling or starting workers."""
    sampled_cells: int


def store_bytes(plan: Plan) -> int:
    """The size of the values. Prices hardly compress, so a store is little smaller."""
    return plan.layout.cells * sum(dtype_of(name).itemsize for name in (*RESULTS, *plan.grid.variables))


def estimate(plan: Plan) -> Timing:
    """Time pieces of blocks scattered over each family of cells, and scale their time a cell up to the whole family."""
    families = [family for family in plan.families if family.methods] or plan.families
    seconds, sampled = BLOCK * plan.layout.block_count + BYTE * store_bytes(plan), 0
    for family in families:
        spent, projected, cells = 0.0, 0.0, 0
        for count, (piece, block_cells) in enumerate(pieces(plan, family)):
            if count >= _FEWEST_PIECES and spent > _BUDGET_SECONDS / len(families):
                break
            used, whole = _time(plan.grid, piece, warm_up=count == 0)
            spent += used
            projected += whole * block_cells / _cells(piece)
            cells += block_cells
            sampled += _cells(piece)
        seconds += projected / cells * plan.layout.cells / len(plan.families)
    return Timing(seconds, sampled)


def _cells(region: Region) -> int:
    return math.prod(map(len, region.values()))


def pieces(plan: Plan, family: Family) -> Iterator[tuple[Region, int]]:
    """Some of a family's blocks, each cut down along the axes that share no work, with the cells that it stands for."""
    grid, layout = plan.grid, plan.layout
    counts = {dim: count for dim, count in zip(layout.dims, layout.block_counts, strict=True) if dim not in FAMILY_DIMS}
    # The contract sets most of the cost, and the lattice covers the first dimensions most evenly.
    counts = dict(sorted(counts.items(), key=lambda item: item[0] not in grid.contract_dims))
    for row, position in enumerate(islice(scattered_points(counts), _MOST_PIECES)):
        region = layout.region(layout.block_number([position.get(dim, 0) for dim in layout.dims]))
        region |= {dim: range(index, index + 1) for dim, index in family.point.items()}
        block_cells = _cells(region)
        for dim in (*grid.market_dims, *grid.model_dims):
            excess = block_seconds(grid, family, {name: len(part) for name, part in region.items()}) / _PIECE_SECONDS
            stride = min(max(1, round(excess)), len(region[dim]))
            region[dim] = region[dim][(stride // 2 + row) % stride :: stride]
        yield region, block_cells


def _time(grid: Grid, region: Region, warm_up: bool) -> tuple[float, float]:
    """The seconds spent on a region, and those that all of it needs. Two path chunks stand for a simulation."""
    scale = max(1.0, (grid.numerics.paths or 0) / _MOST_PATHS)
    if scale > 1:
        grid = replace(grid, numerics=replace(grid.numerics, paths=_MOST_PATHS))
    block, spent = _cpu_time(lambda: begin_region(grid, region), warm_up)
    if not block.chunks:
        return spent, spent
    _, first = _cpu_time(lambda: simulate_block_chunk(block, 0), False)
    _, last = _cpu_time(lambda: simulate_block_chunk(block, block.chunks - 1), False)  # which is seldom full
    return spent + first + last, spent + (first * (block.chunks - 1) + last) * scale


def _cpu_time(work: Callable[[], T], warm_up: bool) -> tuple[T, float]:
    """Time some work, a second time if numba compiled or loaded anything during the first."""
    compiling: list[float] = []
    with event.install_timer("numba:compiler_lock", compiling.append):
        started = time.thread_time()
        result = work()
    if compiling or warm_up:
        started = time.thread_time()
        result = work()
    return result, time.thread_time() - started
