"""Derivatives as differences over the same random numbers.

A price is the known mean of its control plus a simulated remainder. The known part needs no paths, and takes a step so
short that its difference is its derivative. The remainder takes a long step where it is small and smooth, which keeps
its noise down. Otherwise it takes the short one too, if the paths allow: that is the pathwise derivative.

Each derivative is a constant plus a weighted sum of sample means, so its values on parts of a sample give its error.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from asiangrid.pricing.contracts.asian import Asian
from asiangrid.pricing.inputs.values import Floats

from ..numerics import Numerics
from .claims import Control, Run
from .controls import Outline, accuracy_of, bound_control, option_control
from .layout import BOUND, MEAN_REST, OWN, TWIN
from .sample import Sample
from .spectrum import NoSpectrumError, Spectrum
from .steps import Move, Point, Stencils

_SHORT = 1 / 32  # of the long step, which leaves a thousandth of its bias
_WHOLE_PAYOFF = 1 / 4  # of the long step, for draws that may jump, where no control takes the bulk of the bias away
_KNOWN_ERROR = 1e-4  # of the known part, from the short step: (1/32)² of a long step's few per cent

Controlled = list[tuple[Point, Control]]


class Derivative(NamedTuple):
    """`known` plus a weighted sum of claims' remainders, which are numbered through all runs."""

    name: str
    contract: int
    known: Floats
    terms: tuple[tuple[int, float], ...]
    sides: int
    """1 if calls and puts share their remainders, else 2."""
    error: Floats
    """That of `known`."""

    def value(self, sample: Sample) -> Floats:
        parts = (weight * sample.moments[claim, : self.sides, MEAN_REST] for claim, weight in self.terms)
        return sum(parts, self.known)


class _Split(NamedTuple):
    """The points whose controls' means make a derivative's known part, and those whose remainders are simulated."""

    known: Controlled
    simulated: Controlled


def plan_derivatives(
    centre: Run,
    contracts: Sequence[Asian],
    outlines: Sequence[Outline],
    numerics: Numerics,
    variables: Sequence[str],
    paths: int,
) -> tuple[list[Run], list[Derivative]]:
    """The runs that follow `centre`, and how their claims combine."""
    names = [name for name in variables if name in ("delta", "gamma") or name.startswith("d_")]
    runs, found = _Runs(), []
    for index, claim in enumerate(centre.claims if names else ()):
        stencils = Stencils(contracts[index], claim, outlines[index], paths)
        splitter = _Splitter(stencils, centre.controls[index], accuracy_of(claim, outlines[index], numerics), paths)
        for name in names:
            split = splitter.split(name[2:] if name.startswith("d_") else "curve", second=name == "gamma")
            zeros = np.zeros((2, claim.schedule.strikes.size))
            known = sum((_present_weight(point) * control.mean for point, control in split.known), zeros)
            terms = [
                (runs.add(index, point, control, stencils.moves_paths(point.move.key)), _present_weight(point))
                for point, control in split.simulated
            ]
            shared = any(control.kind == BOUND for _, control in split.simulated)
            error = _KNOWN_ERROR * abs(known).max(axis=0) + zeros
            found.append((name, index, known, terms, (1 if shared else 2, error)))
    starts = np.cumsum([len(centre.claims), *(len(run.claims) for run in runs.runs)])
    return runs.runs, [
        Derivative(name, index, known, tuple((int(starts[run]) + row, weight) for (run, row), weight in terms), *rest)
        for name, index, known, terms, rest in found
    ]


def _present_weight(point: Point) -> float:
    return point.weight * point.claim.schedule.discount


class _Splitter:
    """Splits one contract's derivatives by the control of its price, or by another where that one would not serve."""

    def __init__(self, stencils: Stencils, control: Control, accuracy: float, paths: int) -> None:
        self.stencils, self.control, self.accuracy, self.paths = stencils, control, accuracy, paths
        self.spectra: dict[tuple[Move, bool], Spectrum] = {}

    def split(self, key: str, second: bool) -> _Split:
        stencils = self.stencils
        if not stencils.claim.schedule.underlying.is_price and key in ("curve", "spot", "dividend"):
            return _Split([], [])
        step = stencils.long_step(key)
        short, long = stencils.points(key, _SHORT * step, second), stencils.points(key, step, second)
        # A payoff is continuous in the forwards, so each path has a first derivative by them.
        same_draws, bound = not stencils.moves_paths(key), self.control.kind == BOUND
        differentiable = same_draws and not second
        # The bound's remainder jumps at its threshold, and only a step that clears that jump averages it out.
        rough = bound and same_draws and (stencils.peaked or not stencils.clears(self.control.noise))
        by_options = self.control.kind in (TWIN, OWN) or (rough and (second or stencils.peaked))
        if by_options and (split := self._by_options(short, long, pathwise=differentiable and stencils.peaked)):
            return split
        if bound and not (rough and second):
            with suppress(NoSpectrumError):
                return self._by_bounds(short, None if rough else long)
        points = short if differentiable else long if second else stencils.points(key, _WHOLE_PAYOFF * step)
        return _Split([], [(point, Control.none(stencils.claim.schedule.strikes.size)) for point in points])

    def _by_bounds(self, short: list[Point], long: list[Point] | None) -> _Split:
        """With no `long` points the thresholds stay put, which makes the remainder continuous along each path."""
        centre = Point(0.0, Move(), self.stencils.claim)
        held = self._bound(centre, None, fine=True).thresholds[0]
        if long:  # both parts must still agree on which strikes are always or never exercised
            held = np.where(np.isinf(held), held, np.nan)
        known = [(point, self._bound(point, held, fine=True)) for point in short]
        return _Split(known, [(point, self._bound(point, held, fine=False)) for point in long] if long else known)

    def _bound(self, point: Point, held: Floats | None, fine: bool) -> Control:
        """A `fine` one has a mean that can be differenced. A change of market needs no new transforms."""
        own_law = self.stencils.moves_paths(point.move.key)
        key = (point.move, fine) if own_law else (Move(), True)
        if key not in self.spectra:
            centre = self.stencils.claim
            finest = max(min(self.accuracy / 100, 1e-6 * self.stencils.shape.deviation), 1e-11)
            accuracy = finest if fine or not own_law else self.accuracy
            self.spectra[key] = Spectrum(
                replace(centre.process, models=point.claim.process.models),
                centre.schedule,
                accuracy,
                4,
                self.control.noise,
            )
        return bound_control(self.spectra[key], point.claim, held)

    def _by_options(self, short: list[Point], long: list[Point], pathwise: bool) -> _Split | None:
        """None if the transform's errors would move the derivative by more than the noise of no control does."""
        shape = self.stencils.shape
        if not (known := self._options(short)):
            return None
        error = sum(abs(point.weight) * option.error.max() for point, option in known)
        long_move = self.stencils.share * shape.deviation * shape.size
        if error > long_move * sum(abs(point.weight) for point in long) / self.paths**0.5:
            return None
        _, option = known[0]  # the paths need only its kind and its thresholds, which no bump changes
        if option.kind == OWN:  # it leaves no remainder
            return _Split(known, [])
        return _Split(known, [(point, option) for point in (short if pathwise else long)])

    def _options(self, points: list[Point]) -> Controlled:
        """Each point's option; or nothing, unless a transform prices them all."""
        shape = self.stencils.shape
        tolerance = shape.size * min(max(1e-8 * shape.deviation, 1e-12), 1e-9)
        priced = []
        for point in points:
            if not (option := option_control(point.claim, tolerance)):
                return []
            priced.append((point, option))
        return priced


class _Runs:
    """Claims, gathered by the paths that they need."""

    def __init__(self) -> None:
        self.runs: list[Run] = []
        self.numbers: dict[Move, int] = {}
        self.places: dict[tuple[int, Move, int], tuple[int, int]] = {}

    def add(self, contract: int, point: Point, control: Control, own_paths: bool) -> tuple[int, int]:
        """The claim's run, and its row there."""
        key = contract, point.move, control.kind
        if key not in self.places:
            number = self.numbers.setdefault(point.move if own_paths else Move(), len(self.runs))
            if number == len(self.runs):
                self.runs.append(Run([], []))
            run = self.runs[number]
            self.places[key] = number, len(run.claims)
            run.claims.append(point.claim)
            run.controls.append(control)
        return self.places[key]
