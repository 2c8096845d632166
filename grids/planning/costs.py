"""The shape of a block, from a rough model of what each method costs.

The shape follows from the job alone, never from a clock or the number of workers. A store records the shape that it
was made with, so these constants can change without stranding one.
"""

import bisect
import math
from collections.abc import Mapping, Sequence
from statistics import fmean

from asiangrid.pricing.codes import Method
from asiangrid.pricing.models import Levy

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
# A transform, and each of its fixings: with no factor, with an exact step, and with equations to integrate.
LEVY, EXACT, INTEGRATED = (1e-5, 7e-7), (1e-5, 4e-6), (1e-4, 4e-6)
RECURSION, RECURSION_STEP = 3e-5, 3e-6
ROUGHNESS = {"black_scholes": 1, "merton": 3, "kou": 3}  # multiplies a recursion, whose grid is finer with jumps
PURE_JUMP_ROUGHNESS = 12
CONTROL, CONTROL_TRANSFORMS, PATH_STEP = 2e-3, 15, 1e-8  # a lower bound costs this and so many transforms
CONTINUOUS_FIXINGS, CONTINUOUS_TRANSFORM_FIXINGS = 150, 20
FEWEST_PATHS, FEWEST_PATH_STEPS, CONTINUOUS_PATH_STEPS = 4096, 4, 32
DEVIATIONS = {"none": 0.1, "geometric": 8e-3}  # of one path's payoff under a control, as a fraction of the spot
BOUND_DEVIATION = 1e-3
PRICINGS = {"implied_vol": 4, "lower_bound": 2, "d_": 2}  # added by a variable


def block_shape(grid: Grid, families: Sequence[Family]) -> dict[str, int]:
    """Grow a block from one cell: along the axes that share work, then along others until it is worth a task."""
    lengths = grid.lengths
    sizes = dict.fromkeys(lengths, 1)
    methods = {method for family in families for method in family.methods}
    simulates = Method.MONTE_CARLO in methods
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
    if simulates:
        grow(["monitoring", "fixings", "maturity", *longest_first(grid.contract_dims)], math.inf)
    elif Method.RECURSION in methods and _recursion_serves_maturities(grid):
        grow(["maturity"], LONGEST)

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


def block_seconds(grid: Grid, family: Family, sizes: Sizes) -> float:
    """Roughly how long a block of one family takes, by the dearest of its methods."""
    sets, markets, contracts = (
        math.prod(sizes[dim] for dim in dims) for dims in (grid.model_dims, grid.market_dims, grid.contract_dims)
    )
    if Method.MONTE_CARLO in family.methods:
        numerics = grid.numerics
        needed = (DEVIATIONS.get(numerics.control, BOUND_DEVIATION) / max(numerics.mc_tolerance, 1e-9)) ** 2
        paths = numerics.paths or min(max(needed, FEWEST_PATHS), numerics.max_paths)
        longest = max([FEWEST_PATH_STEPS, *(CONTINUOUS_PATH_STEPS if math.isinf(n) else n for n in family.fixings)])
        # Contracts share the paths, but each has a control of its own.
        solving = paths * longest * PATH_STEP + (CONTROL + CONTROL_TRANSFORMS * _transform_seconds(family)) * contracts
    elif Method.RECURSION in family.methods:
        shared = math.sqrt(sizes.get("maturity", 1)) if _recursion_serves_maturities(grid) else 1
        roughness = ROUGHNESS.get(family.model.name, PURE_JUMP_ROUGHNESS)
        # A continuous average takes several recursions, and shares none of them.
        steps = [CONTINUOUS_FIXINGS * math.sqrt(roughness) if math.isinf(n) else n / shared for n in family.fixings]
        solving = (RECURSION + fmean(steps) * RECURSION_STEP) * roughness * contracts
    else:
        solving = _transform_seconds(family) * contracts
    pricings = 1 + sum(PRICINGS.get("d_" if name.startswith("d_") else name, 0) for name in grid.variables)
    one_set = solving + contracts * sizes.get("strike", 1) * STRIKE
    return markets * pricings * (REQUEST + contracts * CONTRACT + sets * one_set)


def _transform_seconds(family: Family) -> float:
    once, each = LEVY if issubclass(family.model, Levy) else EXACT if family.model.step else INTEGRATED
    steps = [CONTINUOUS_TRANSFORM_FIXINGS if math.isinf(count) else count for count in family.fixings]
    return once + fmean(steps or [0]) * each


def lane_count(block_count: int) -> int:
    """How many tasks of the lazy Dataset share one block's path chunks. Many blocks fill a cluster by themselves."""
    return max(1, min(MOST_LANES, LANES_IN_ALL // block_count))


def _recursion_serves_maturities(grid: Grid) -> bool:
    """A count of fixings spaces them differently for each maturity, and then there is nothing to share."""
    return "fixings" not in grid.contract.entries
