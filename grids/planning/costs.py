"""The shape of a block, from what the engines say that their work costs.

The shape follows from the job alone, never from a clock or the number of workers. A store records the shape that it
was made with, so these constants can change without stranding one.
"""

import bisect
import math
from collections.abc import Iterable, Mapping, Sequence

from asiangrid.pricing.engines.choice import engines_for
from asiangrid.pricing.engines.interface import Engine, Workload
from asiangrid.pricing.inputs.months import parse_period
from asiangrid.pricing.valuation.outputs import output

from ..job.grid import Grid
from .survey import FAMILY_DIMS, Family

Sizes = Mapping[str, int]

# What a block should be like. Times are in seconds.
SHORTEST, USUAL, LONGEST = 0.1, 1.0, 30.0
FEW_BLOCKS, MANY_BLOCKS = 32, 10**6
MOST_BYTES = 10 * 2**20
MOST_SIMULATED_PRICES = 8192  # every path chunk returns moments for each
FEW_SCHEDULES, FEW_MATURITIES = 8, 64
MOST_LANES, LANES_IN_ALL = 64, 512

# What work costs, in seconds on one core. Too low is the safe side: short blocks waste time on writing them.
BLOCK, BYTE = 0.01, 2e-9  # scheduling a block, and writing it
REQUEST, CONTRACT, STRIKE = 2e-4, 1e-4, 5e-8


def block_shape(grid: Grid, families: Sequence[Family]) -> dict[str, int]:
    """Grow a block from one cell: along the axes that share work, then along others until it is worth a task."""
    lengths = grid.lengths
    sizes = dict.fromkeys(lengths, 1)
    engine = max(map(_dearest, families), key=lambda engine: engine.rank)
    simulates = engine.chunked
    most_prices = MOST_SIMULATED_PRICES if simulates else MOST_BYTES // (18 + 8 * len(grid.variables))
    # Families that cost the same need be asked only once.
    distinct = list({(family.model, family.methods, family.fixings): family for family in families}.values())

    def grow(dims: Sequence[str], seconds: float) -> None:
        def too_large(trial: Sizes) -> bool:
            prices = 2 * math.prod(size for dim, size in trial.items() if dim != "option")
            return prices > most_prices or max(block_seconds(grid, family, trial) for family in distinct) > seconds

        for dim in (dim for dim in dims if dim in lengths and sizes[dim] == 1):
            largest = 1 + bisect.bisect(range(2, lengths[dim] + 1), False, key=lambda n: too_large({**sizes, dim: n}))
            sizes[dim] = math.ceil(lengths[dim] / math.ceil(lengths[dim] / largest))  # blocks of even size

    def longest_first(dims: Sequence[str]) -> list[str]:
        return sorted((dim for dim in dims if dim not in FAMILY_DIMS), key=lambda dim: -lengths[dim])

    if "option" in sizes:
        sizes["option"] = lengths["option"]
    # A long simulation is cut into path chunks, so time does not limit its block.
    grow(["strike"], math.inf if simulates else LONGEST)
    shared = engine.shared_axes(grid.contract.entries, longest_first(grid.contract_dims))
    if _share_months(grid.axes.get("period", ())):
        shared = ["period", *shared]
    grow(shared, math.inf if simulates else LONGEST)

    blocks = math.prod(math.ceil(lengths[dim] / sizes[dim]) for dim in lengths if dim not in FAMILY_DIMS)
    total = blocks * sum(block_seconds(grid, family, sizes) for family in families)
    target = max(min(max(total / FEW_BLOCKS, SHORTEST), USUAL), total / MANY_BLOCKS)
    others = [dim for dim in grid.contract_dims if dim != "maturity"]
    # A few schedules go in first: blocks then cost much the same, and one parameter set lies in few of them.
    grow([dim for dim in ("monitoring", "fixings") if lengths.get(dim, 0) <= FEW_SCHEDULES], target)
    grow([*longest_first(grid.model_dims), *longest_first(others), *longest_first(grid.market_dims)], target)
    # Maturities stay apart where they share nothing, so that selecting one prices no other, unless they are many.
    if lengths.get("maturity", 0) > FEW_MATURITIES:
        grow(["maturity"], max(SHORTEST, target / 4))
    return sizes


def _share_months(periods: Iterable[str]) -> bool:
    """A month that several periods of a block hold is priced once."""
    months = [month for text in periods for month in parse_period("contract.period", text).months()]
    return len(set(months)) < len(months)


def block_seconds(grid: Grid, family: Family, sizes: Sizes) -> float:
    """Roughly how long a block of one family takes, by the dearest of its methods."""
    sets, markets, contracts = (
        math.prod(sizes[dim] for dim in dims) for dims in (grid.model_dims, grid.market_dims, grid.contract_dims)
    )
    engine = _dearest(family)
    sharing = math.prod(sizes[dim] for dim in engine.shared_axes(grid.contract.entries, grid.contract_dims))
    solving = engine.seconds(Workload(family.model, family.fixings, contracts, sharing, grid.numerics))
    pricings = 1 + sum(output(name).pricings for name in grid.variables)
    one_set = solving + contracts * sizes.get("strike", 1) * STRIKE
    return markets * pricings * (REQUEST + contracts * CONTRACT + sets * one_set)


def _dearest(family: Family) -> Engine:
    engines = engines_for(family.model)
    return next((engine for engine in reversed(engines) if engine.method in family.methods), engines[0])


def lane_count(block_count: int) -> int:
    """How many tasks of the lazy Dataset share one block's path chunks. Many blocks fill a cluster by themselves."""
    return max(1, min(MOST_LANES, LANES_IN_ALL // block_count))
