"""One parameter set's simulation: a pilot that fixes the grid and the path count, chunks of paths, and their merge.

A path's random numbers follow from the seed and its number, and the chunks from the job alone. Merged in order, they
give the same bits wherever they ran.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from asiangrid.pricing.contracts.asian import Asian
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.samplers.stage import BATCH

from ..interface import Outputs
from ..numerics import Numerics
from .claims import Claim, Run
from .controls import choose_control, outline
from .errors import Estimator, SampledPrice
from .greeks import Derivative, plan_derivatives
from .layout import BOUND, MOMENTS, TOTAL
from .plan import Plan
from .sample import Sample, merged
from .scheme import BIAS_SHARE, Grid, Scheme, next_rung
from .settings import warn_of_settings

FIRST_PATHS = 4096
_CHUNK_NANOSECONDS = 1e8
_MOST_CHUNKS, _MOST_BYTES = 4096, 2**26  # of all chunks' moments
_ERROR_BATCHES, _MOST_REDRAWN = 32, 2**17
_MARGIN = 1.1  # on the pilot's path count, since paths added after the merge run on one worker


@dataclass(frozen=True)
class Simulation:
    runs: tuple[Run, ...]
    """The first holds the prices, and the others their bumps."""
    derivatives: tuple[Derivative, ...]
    estimator: Estimator
    numerics: Numerics
    grid: Grid
    pilot: Sample | None
    paths: int
    chunk_paths: int
    least_errors: Floats
    """What the pilot expects of the most paths allowed, by [claim, call or put, strike]; zero without a pilot."""
    errors_wanted: bool = False

    @property
    def done(self) -> int:
        return self.pilot.paths if self.pilot else 0

    @property
    def chunks(self) -> int:
        return -(-(self.paths - self.done) // self.chunk_paths)

    def forecast(self) -> list[Floats]:
        return list(self.least_errors)

    def chunk(self, index: int) -> Floats:
        first = self.done + index * self.chunk_paths
        return self._sample(first, min(self.chunk_paths, self.paths - first)).packed()

    @np.errstate(all="ignore")  # a path that overflows makes its cells fail
    def finish(self, chunks: Sequence[Floats]) -> list[Outputs]:
        """For each contract: `price`, `error`, the sample's `forward` and the derivatives, by [call or put, strike]."""
        centre, sample = self.runs[0], self.pilot
        for chunk in chunks:
            sample = merged(sample, Sample.unpacked(chunk, centre.claims[0].schedule.strikes.size))
        assert sample is not None
        tolerances = _tolerances(centre, self.numerics)
        while True:
            result = self.estimator(sample.first(len(centre.claims)), self.grid.bias)
            needed = 0.0 if self.numerics.paths else result.paths_for(tolerances, result.floor())
            if needed <= sample.paths or sample.paths >= self.numerics.max_paths:
                break
            paths = min(_whole_batches(min(1.05 * needed, 4 * sample.paths)), self.numerics.max_paths)
            sample = merged(sample, self._sample(sample.paths, paths - sample.paths))
        forwards = sample.summaries[: len(centre.claims), TOTAL] / sample.paths
        columns = result.price, result.error(), forwards, centre.controls
        values = [
            {"price": price, "error": error, "forward": np.full(price.shape, forward + control.twin_average)}
            for price, error, forward, control in zip(*columns, strict=True)
        ]
        for derivative in self.derivatives:
            values[derivative.contract][derivative.name] = derivative.value(sample)
        for derivative, error in self._errors(sample.paths) if self.errors_wanted else ():
            values[derivative.contract][f"{derivative.name}_error"] = error
        return values

    def _errors(self, paths: int) -> Iterator[tuple[Derivative, Floats]]:
        """Each derivative's standard error, from its scatter over batches of the first paths, which are drawn again."""
        size = _whole_batches(min(paths, _MOST_REDRAWN) / _ERROR_BATCHES)
        plans = [Plan(run, self.grid, self.numerics) for run in self.runs]
        samples = [Sample.joined([plan.sample(size * n, size) for plan in plans]) for n in range(_ERROR_BATCHES)]
        for derivative in self.derivatives:
            values = np.array([derivative.value(sample) for sample in samples])
            # A rare remainder may be in no batch, so one of the size of the largest seen at any strike is added.
            unseen = np.ptp(values, axis=0).max() * size / paths
            yield derivative, np.hypot(values.std(axis=0, ddof=1) * math.sqrt(size / paths), unseen) + derivative.error

    def _sample(self, first: int, count: int) -> Sample:
        return Sample.joined([Plan(run, self.grid, self.numerics).sample(first, count) for run in self.runs])


@np.errstate(all="ignore")
def begin_simulation(
    contracts: Sequence[Asian], claims: list[Claim], numerics: Numerics, variables: Sequence[str]
) -> Simulation:
    """For one parameter set, and contracts on one underlying."""
    scheme = Scheme(claims[0].process.models.model, numerics)
    outlines = tuple(map(outline, claims))
    centre = Run(
        claims, [choose_control(claim, shape, numerics) for claim, shape in zip(claims, outlines, strict=True)]
    )
    warn_of_settings(scheme, centre)
    estimator = Estimator(centre, outlines)
    if numerics.paths:
        grid, pilot, paths = _grid(scheme, centre, numerics.paths), None, numerics.paths
        least = np.zeros((len(claims), 1, 1))
    else:
        grid, pilot, paths, least = _pilot(scheme, centre, estimator)
    others, derivatives = plan_derivatives(centre, contracts, outlines, numerics, variables, paths)
    if pilot and others:
        pilot = Sample.joined([pilot, *(Plan(run, grid, numerics).sample(0, pilot.paths) for run in others)])
    most = min(_MOST_CHUNKS, max(128, _MOST_BYTES // (16 * MOMENTS * len(claims) * claims[0].schedule.strikes.size)))
    chunk_paths = _whole_batches(max(_affordable(scheme, centre, grid), paths / most))
    return Simulation(
        (centre, *others), tuple(derivatives), estimator, numerics, grid, pilot, paths, chunk_paths, least
    )


def _pilot(scheme: Scheme, centre: Run, estimator: Estimator) -> tuple[Grid, Sample | None, int, Floats]:
    """Add paths while they are cheap. They count towards the price, unless the path count calls for a finer grid."""
    numerics, tolerances = scheme.numerics, _tolerances(centre, scheme.numerics)
    served = min(8 * FIRST_PATHS, numerics.max_paths)
    grid = _grid(scheme, centre, served)
    affordable = max(_whole_batches(_affordable(scheme, centre, grid)), 4 * FIRST_PATHS)
    plan, sample, paths = Plan(centre, grid, numerics), None, min(FIRST_PATHS, numerics.max_paths)
    while True:
        done = sample.paths if sample else 0
        sample = merged(sample, plan.sample(done, paths - done))
        result = estimator(sample, grid.bias)
        needed = min(result.paths_for(tolerances, _lasting_floor(scheme, centre, result, grid)), numerics.max_paths)
        if needed <= paths or paths >= affordable:
            break
        # A small sample asks for too many, since its error is on the safe side. So a long stride stops short.
        aim = max(0.8 * needed, min(needed, 1.25 * paths))
        paths = min(_on_ladder(max(min(aim, 3 * paths), needed / 3)), affordable, numerics.max_paths)
    wanted = paths if needed <= paths else min(_on_ladder(_MARGIN * needed), numerics.max_paths)
    finer = grid if wanted <= served else _grid(scheme, centre, min(next_rung(wanted), numerics.max_paths))
    least = np.sqrt(result.variance / numerics.max_paths) + result.fixed_error
    if (finer.times.size, finer.quick) == (grid.times.size, grid.quick):
        return grid, sample, wanted, least
    return finer, None, wanted, least


def _grid(scheme: Scheme, run: Run, paths: int) -> Grid:
    remainders = all(control.kind == BOUND for control in run.controls)
    return scheme.grid([claim.schedule for claim in run.claims], paths, remainders)


def _lasting_floor(scheme: Scheme, run: Run, result: SampledPrice, grid: Grid) -> Floats:
    """The part of the error that neither more paths nor the finest grid allowed would remove."""
    numerics = scheme.numerics
    if numerics.scheme == "auto" and not numerics.steps_per_year and grid.bias.max() * result.paths**0.5 <= BIAS_SHARE:
        return result.fixed_error
    shrinkage = _grid(scheme, run, numerics.max_paths).bias / (grid.bias + 1e-300)
    floor: Floats = result.fixed_error + result.bias * shrinkage[:, None, None]
    return floor


def _tolerances(run: Run, numerics: Numerics) -> Floats:
    return np.array([[[numerics.mc_tolerance * claim.process.scale]] for claim in run.claims])


def _affordable(scheme: Scheme, run: Run, grid: Grid) -> float:
    """How many paths make a chunk."""
    payoffs = sum(3 + 0.2 * claim.schedule.times.size + 0.4 * claim.schedule.strikes.size for claim in run.claims)
    return _CHUNK_NANOSECONDS / (scheme.nanoseconds(grid.times) + payoffs)


def _whole_batches(paths: float) -> int:
    return BATCH * math.ceil(paths / BATCH)


def _on_ladder(paths: float) -> int:
    """Round up to one of eight counts in each octave, so that neighbours on a parameter axis often share theirs."""
    return _whole_batches(2 ** (math.ceil(8 * math.log2(paths)) / 8))
