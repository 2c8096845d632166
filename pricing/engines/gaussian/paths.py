"""Plain simulation of a Gaussian model's fixings, which shares nothing with conditioning but their covariances.

A payoff of lognormals that has no closed form takes a lower bound as its control; anything else takes none.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from asiangrid.pricing.affine.process import Process, process_of
from asiangrid.pricing.contracts.payoff import Average
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.models.gaussian import GaussianModel

from ..interface import Batch, Outputs, Part
from ..numerics import Numerics
from .control import Control
from .fixings import MOST_FIXINGS, Fixings, coarsened, each_model, fixings_of

_PILOT_PATHS, _CHUNK_NUMBERS, _MOST_CHUNKS = 8192, 2**21, 4096
_IMAGINARY_PATHS = 6.0  # of a typical remainder, for those that a sample may lack
_SAMPLE = 128  # paths of a batch, which are enough to size a typical remainder


class _Sums(NamedTuple):
    """Over some paths, by [call or put, strike]. The remainder is the payoff less its control."""

    paths: Floats
    remainders: Floats
    squares: Floats
    typical: Floats
    """The number of paths times the size of a remainder that could have been missed."""


@dataclass(frozen=True)
class Paths:
    """One parameter set and one contract."""

    lognormal: bool
    schedule: Schedule
    fixings: Fixings
    control: Control | None
    seed: int
    paths: int = _PILOT_PATHS
    given: Outputs = field(default_factory=dict)
    """Outputs that are found without paths."""

    @property
    def _per_chunk(self) -> int:
        numbers = self.fixings.times.size * max(map(len, self.fixings.noise[:2])) + 4 * self.schedule.strikes.size
        return max(_CHUNK_NUMBERS // numbers, -(-self.paths // _MOST_CHUNKS))

    @property
    def chunks(self) -> int:
        return -(-self.paths // self._per_chunk)

    def chunk(self, index: int) -> Floats:
        random, left = (
            np.random.default_rng([self.seed, index]),
            min(self._per_chunk, self.paths - index * self._per_chunk),
        )
        step = max(1, _CHUNK_NUMBERS // (self.fixings.times.size + 4 * self.schedule.strikes.size))
        shapes = ((self.fixings.times.size, min(step, left - done)) for done in range(0, left, step))
        return np.asarray(sum(np.array(self._sums(random.standard_normal(shape))) for shape in shapes))

    def finish(self, chunks: Sequence[Floats]) -> list[Outputs]:
        paths, remainders, squares, typical = _Sums(*np.sum(chunks, axis=0))
        mean = remainders / paths
        variance = np.maximum(squares / paths - mean**2, 0.0) / (paths - 1)
        error = (
            np.sqrt(variance + _IMAGINARY_PATHS * (typical / paths**2) ** 2) + 1e-14 * abs(self.fixings.forwards).max()
        )
        price = np.maximum(mean + (self.control.means() if self.control else 0.0), 0.0)
        return [
            self.given | {"price": self.schedule.discount * price[None], "error": self.schedule.discount * error[None]}
        ]

    def forecast(self) -> Sequence[Floats]:
        return [np.zeros((2, self.schedule.strikes.size))]

    def _sums(self, draws: Floats) -> _Sums:
        rows = max(len(self.fixings.noise.scales), len(self.fixings.noise.clocks))
        gains = np.concatenate([self._gains(draws, row, rows) for row in range(rows)])
        if self.control is None:
            remainders, typical = np.maximum([gains, -gains], 0.0), gains.std(axis=1)
        else:
            signals = self.control.directions @ draws
            remainders = np.maximum(np.where(signals > self.control.thresholds[:, None], -gains, gains), 0.0)[None]
            typical = (gains[:, :_SAMPLE] - self.control.gains_given(signals[:, :_SAMPLE])).std(axis=1)
        sums = draws.shape[1], remainders.sum(axis=-1), (remainders**2).sum(axis=-1), draws.shape[1] * typical
        return _Sums(*(np.broadcast_to(part, (2, self.schedule.strikes.size)) for part in sums))

    def _gains(self, draws: Floats, row: int, rows: int) -> Floats:
        """For the strikes that share one row of volatilities."""
        schedule, (_, weights, forwards, noise, _) = self.schedule, self.fixings
        moves, variances = noise.paths(draws, row), noise.variances()[row]
        values = (
            forwards[:, None] * np.exp(moves - variances[:, None] / 2) if self.lognormal else forwards[:, None] + moves
        )
        if schedule.average is Average.GEOMETRIC:
            average = np.exp(schedule.known + weights @ np.log(values))
        else:
            average = schedule.known + weights @ values
        strikes = schedule.strikes[[row]] if rows > 1 else schedule.strikes
        return schedule.payoff.gain(values[-1], average, strikes[:, None])


def begin_paths(batch: Batch, given: Sequence[Outputs]) -> Iterator[Part]:
    for row, model in enumerate(each_model(batch.models)):
        for index, schedule in enumerate(batch.schedules):
            process = process_of(batch.models, batch.market, schedule.underlying)
            own = {name: values[row : row + 1] for name, values in given[index].items()}
            yield Part(
                slice(row, row + 1), [index], replace(_planned(model, process, schedule, batch.numerics), given=own)
            )


def _planned(model: GaussianModel, process: Process, schedule: Schedule, numerics: Numerics) -> Paths:
    if schedule.density or schedule.times.size > 8 * MOST_FIXINGS:
        schedule = coarsened(process, schedule, 512)  # which leaves a bias of a millionth of the price
    fixings = fixings_of(model, process, schedule)
    has_formula = not model.lognormal or (schedule.average is not Average.ARITHMETIC and schedule.payoff.is_exchange)
    control = None if has_formula or numerics.control == "none" else Control.of(schedule, fixings)
    pilot = Paths(model.lognormal, schedule, fixings, control, numerics.seed)
    if numerics.paths:
        return replace(pilot, paths=numerics.paths)
    (found,) = pilot.finish([pilot.chunk(index) for index in range(pilot.chunks)])
    needed = 1.2 * pilot.paths * (found["error"].max() / (numerics.mc_tolerance * process.scale)) ** 2
    return replace(pilot, paths=min(max(math.ceil(needed), pilot.paths), numerics.max_paths))
