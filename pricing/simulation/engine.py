"""One parameter set's simulation: a pilot that fixes the grid and the path count, chunks of paths, and their merge.

A path's random numbers follow from the seed and its number, and the chunks from the job alone. Merged in order, they
give the same bits wherever they ran.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..contract import Asian
from ..deterministic import price_scale
from ..market import Market
from ..models import ModelSet
from ..numerics import Numerics
from ..samplers.stage import BATCH
from ..schedule import Schedule
from ..values import Floats
from .controls import Outline, choose_control, outline
from .errors import Estimate, estimate
from .greeks import Derivative, plan_derivatives
from .layout import MOMENTS, TOTAL
from .legs import Leg, Run
from .plan import Plan
from .sample import Sample, merged
from .scheme import Grid, Scheme, next_rung

FIRST_PATHS = 4096
_CHUNK_NANOSECONDS = 1e8
_MOST_CHUNKS, _MOST_BYTES = 4096, 2**26  # of all chunks' moments
_MARGIN = 1.1  # on the pilot's path count, since paths added after the merge run on one worker


@dataclass(frozen=True)
class Simulation:
    runs: tuple[Run, ...]
    """The first holds the prices, and the others their bumps."""
    derivatives: tuple[Derivative, ...]
    outlines: tuple[Outline, ...]
    numerics: Numerics
    grid: Grid
    pilot: Sample | None
    paths: int
    chunk_paths: int

    @property
    def done(self) -> int:
        return self.pilot.paths if self.pilot else 0

    @property
    def chunks(self) -> int:
        return -(-(self.paths - self.done) // self.chunk_paths)

    def chunk(self, index: int) -> Floats:
        first = self.done + index * self.chunk_paths
        return self._sample(first, min(self.chunk_paths, self.paths - first)).packed()

    @np.errstate(all="ignore")  # a path that overflows makes its cells fail
    def finish(self, chunks: Sequence[Floats]) -> list[dict[str, Floats]]:
        """For each contract: `price`, `error`, the sample's `forward` and the derivatives, by [call or put, strike]."""
        centre, sample = self.runs[0], self.pilot
        for chunk in chunks:
            sample = merged(sample, Sample.unpacked(chunk, centre.legs[0].schedule.strikes.size))
        assert sample is not None
        while True:
            result = estimate(centre, self.outlines, self.grid.bias, sample.first(len(centre.legs)))
            needed = (
                0.0 if self.numerics.paths else result.paths_for(_tolerances(centre, self.numerics), result.floor())
            )
            if needed <= sample.paths or sample.paths >= self.numerics.max_paths:
                break
            paths = min(_whole_batches(min(1.05 * needed, 4 * sample.paths)), self.numerics.max_paths)
            sample = merged(sample, self._sample(sample.paths, paths - sample.paths))
        values = [
            {"price": price, "error": error, "forward": np.full(price.shape, total / sample.paths)}
            for price, error, total in zip(result.price, result.error(), sample.summaries[:, TOTAL], strict=False)
        ]
        for derivative in self.derivatives:
            values[derivative.contract][derivative.name] = derivative.value(sample)
        return values

    def _sample(self, first: int, count: int) -> Sample:
        return Sample.joined([Plan(run, self.grid.times, self.numerics).sample(first, count) for run in self.runs])


@np.errstate(all="ignore")
def begin_simulation(
    models: ModelSet,
    contracts: Sequence[Asian],
    schedules: Sequence[Schedule],
    market: Market,
    numerics: Numerics,
    variables: Sequence[str],
) -> Simulation:
    """For one parameter set, and contracts on one underlying."""
    scheme = Scheme(models.model, numerics)
    legs = [Leg(schedule, market) for schedule in schedules]
    outlines = tuple(outline(models, leg) for leg in legs)
    controls = [choose_control(models, leg, shape, numerics) for leg, shape in zip(legs, outlines, strict=True)]
    centre = Run(models, legs, controls)
    if numerics.paths:
        grid, pilot, paths = scheme.grid(schedules, numerics.paths), None, numerics.paths
    else:
        grid, pilot, paths = _pilot(scheme, centre, outlines)
    others, derivatives = plan_derivatives(centre, contracts, outlines, numerics, variables)
    if pilot and others:
        pilot = Sample.joined([pilot, *(Plan(run, grid.times, numerics).sample(0, pilot.paths) for run in others)])
    most = min(_MOST_CHUNKS, max(128, _MOST_BYTES // (16 * MOMENTS * len(legs) * schedules[0].strikes.size)))
    chunk_paths = _whole_batches(max(_affordable(scheme, centre, grid), paths / most))
    return Simulation((centre, *others), tuple(derivatives), outlines, numerics, grid, pilot, paths, chunk_paths)


def _pilot(scheme: Scheme, centre: Run, outlines: Sequence[Outline]) -> tuple[Grid, Sample | None, int]:
    """Add paths while they are cheap. They count towards the price, unless the path count calls for a finer grid."""
    numerics, schedules = scheme.numerics, [leg.schedule for leg in centre.legs]
    tolerances, served = _tolerances(centre, numerics), 4 * FIRST_PATHS
    grid = scheme.grid(schedules, min(served, numerics.max_paths))
    plan, sample, paths = Plan(centre, grid.times, numerics), None, min(FIRST_PATHS, numerics.max_paths)
    while True:
        done = sample.paths if sample else 0
        sample = merged(sample, plan.sample(done, paths - done))
        result = estimate(centre, outlines, grid.bias, sample)
        needed = min(result.paths_for(tolerances, _lasting_floor(scheme, schedules, result, grid)), numerics.max_paths)
        if needed <= sample.paths:
            return grid, sample, sample.paths
        wanted = min(_on_ladder(_MARGIN * needed), numerics.max_paths)
        affordable = max(_whole_batches(_affordable(scheme, centre, grid)), 4 * FIRST_PATHS)
        if wanted > served and (wanted <= affordable or sample.paths >= affordable):
            served = min(next_rung(wanted), numerics.max_paths)
            finer = scheme.grid(schedules, served)
            if finer.times.size != grid.times.size:
                return finer, None, wanted
        if sample.paths >= affordable:
            return grid, sample, wanted
        paths = min(wanted, affordable, max(3 * sample.paths, _on_ladder(needed / 4)))


def _lasting_floor(scheme: Scheme, schedules: Sequence[Schedule], result: Estimate, grid: Grid) -> Floats:
    """The part of the error that neither more paths nor the finest grid allowed would remove."""
    if not (grid.bias * math.sqrt(result.paths) > 0.25).any() and scheme.numerics.scheme == "auto":
        return result.control_error
    finest = scheme.grid(schedules, scheme.numerics.max_paths)
    return result.control_error + result.bias * (finest.bias / (grid.bias + 1e-300))[:, None, None]


def _tolerances(run: Run, numerics: Numerics) -> Floats:
    return numerics.mc_tolerance * np.reshape([price_scale(leg.schedule, leg.market) for leg in run.legs], (-1, 1, 1))


def _affordable(scheme: Scheme, run: Run, grid: Grid) -> float:
    """How many paths make a chunk."""
    payoffs = sum(3 + 0.2 * leg.schedule.times.size + 0.4 * leg.schedule.strikes.size for leg in run.legs)
    return _CHUNK_NANOSECONDS / (scheme.nanoseconds(grid.times) + payoffs)


def _whole_batches(paths: float) -> int:
    return BATCH * math.ceil(paths / BATCH)


def _on_ladder(paths: float) -> int:
    """Round up to one of four counts in each octave, so that neighbours on a parameter axis mostly share theirs."""
    return _whole_batches(2 ** (math.ceil(4 * math.log2(paths)) / 4))
