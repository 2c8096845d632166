"""Derivatives as finite differences over the same random numbers.

Under the lower-bound control a price is a known part and a small simulated remainder. The known part takes a short
step and needs no paths. The remainder takes a long one, which its size can afford and its noise needs.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from asiangrid.pricing.contracts.asian import Asian
from asiangrid.pricing.contracts.schedule import resolve
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.market.market import Market
from asiangrid.pricing.models import ModelSet

from ..bumps import bumps, scaled
from ..numerics import Numerics
from .controls import Outline, accuracy_of, bound_control, option_control
from .layout import BOUND, MEAN_REST, OWN, TWIN
from .legs import Control, Leg, Run
from .sample import Sample
from .spectrum import NoSpectrumError, Spectrum

# Steps for the known part, for the remainder, and for a payoff under any other control.
_SPOT_STEPS = 0.02, 0.5, 0.1  # in standard deviations
_KEY_STEPS = 2e-3, 0.1, 0.01  # relative


class _Point(NamedTuple):
    weight: float
    models: ModelSet
    leg: Leg


class Derivative(NamedTuple):
    """`known` plus a weighted sum of legs' remainders, which are numbered through all runs."""

    name: str
    contract: int
    known: Floats
    terms: tuple[tuple[int, float], ...]
    sides: int

    def value(self, sample: Sample) -> Floats:
        return sum((weight * sample.moments[leg, : self.sides, MEAN_REST] for leg, weight in self.terms), self.known)


def plan_derivatives(
    centre: Run, contracts: Sequence[Asian], outlines: Sequence[Outline], numerics: Numerics, variables: Sequence[str]
) -> tuple[list[Run], list[Derivative]]:
    """The runs that follow `centre`, and how their legs combine."""
    names = [name for name in variables if name in ("delta", "gamma") or name.startswith("d_")]
    stencils, runs = _Stencils(centre.models, centre.legs[0].market), _Runs()
    found = []
    for index, leg in enumerate(centre.legs if names else ()):
        shape, control = outlines[index], centre.controls[index]
        bounds = _Bounds(accuracy_of(leg, shape, numerics), control.noise)
        for name in names:
            points = stencils.maker(name, contracts[index], leg, shape)
            known, chosen = np.zeros((2, leg.schedule.strikes.size)), None
            if control.kind == BOUND:
                with suppress(NoSpectrumError):
                    parts = [_scale(point) * bounds.at(point, True).mean for point in points(0)]
                    chosen = [(point, bounds.at(point, False)) for point in points(1)]
                    known = sum(parts, known)
            sides = 2 if chosen is None else 1
            if chosen is None:
                chosen = _with_options(points(2), control, shape)
                known = sum((_scale(point) * option.mean for point, option in chosen), known)
            terms = [(runs.add(index, point, point_control), _scale(point)) for point, point_control in chosen]
            found.append((name, index, known, terms, sides))
    starts = np.cumsum([len(centre.legs), *(len(run.legs) for run in runs.runs)])
    return runs.runs, [
        Derivative(name, index, known, tuple((int(starts[run]) + leg, weight) for (run, leg), weight in terms), sides)
        for name, index, known, terms, sides in found
    ]


def _with_options(points: Sequence[_Point], control: Control, shape: Outline) -> list[tuple[_Point, Control]]:
    """The centre's option as each point's control, if it has one and a transform prices them all; else no control."""
    if control.kind in (TWIN, OWN) and all(point.leg.factor == 1 for point in points):
        options = [(point, option_control(point.models, point.leg, 1e-9 * shape.size)) for point in points]
        priced = [(point, option) for point, option in options if option]
        if len(priced) == len(points):
            return priced
    return [(point, Control.none(point.leg.schedule.strikes.size)) for point in points]


def _scale(point: _Point) -> float:
    return point.weight * point.leg.schedule.discount


class _Stencils:
    """Bumped inputs. Contracts get the very same objects, which is how they come to share paths."""

    def __init__(self, models: ModelSet, market: Market) -> None:
        self.models, self.market = models, market
        self.moves: dict[tuple[str, float], list[tuple[float, ModelSet, Market]]] = {}

    def maker(self, name: str, contract: Asian, leg: Leg, shape: Outline) -> Callable[[int], list[_Point]]:
        if name.startswith("d_"):
            return lambda size: self._by_key(name[2:], contract, leg, _KEY_STEPS[size])
        # The spot moves a fixed strike's gain through the fixings to come, and a floating one's through the past.
        schedule, model = leg.schedule, self.models.model
        ahead = schedule.weights.sum() + schedule.density * (schedule.window[1] - schedule.window[0])
        scales = schedule.strike_type == "floating" and model.martingale
        leverage = ahead if schedule.strike_type == "fixed" else 1 - ahead if scales else 1.0
        width = min(max(shape.spread / max(leverage, 1e-9), 1e-4), 0.5)
        return lambda size: self._by_spot(name, leg, _SPOT_STEPS[size] * width)

    def _by_key(self, key: str, contract: Asian, leg: Leg, relative: float) -> list[_Point]:
        if (key, relative) not in self.moves:
            self.moves[key, relative] = [
                (float(weight[0]), self.models if models is self.models else ModelSet.of(models[0]), market)
                for models, market, weight in bumps(self.models, self.market, key, relative)
            ]
        points = [
            _Point(weight, models, leg if market is self.market else Leg(resolve(contract, market), market))
            for weight, models, market in self.moves[key, relative]
        ]
        rest = points[0].weight + points[1].weight
        return [*points, _Point(-rest, self.models, leg)] if rest else points

    def _by_spot(self, name: str, leg: Leg, step: float) -> list[_Point]:
        if leg.schedule.underlying == "variance":
            return []
        if self.models.model.affine_in_price:  # the spot is then the start of the paths
            step = 2.0 ** round(math.log2(step))
            moves = [(0.0, self.models, scaled(self.market, 1 + side * step)) for side in (-1, 1)]
            down, up = (leg._replace(market=market) for *_, market in self.moves.setdefault(("", step), moves))
        else:
            down, up = leg._replace(factor=1 - step), leg._replace(factor=1 + step)
        size = step * self.market.spot
        if name == "delta":
            return [_Point(-0.5 / size, self.models, down), _Point(0.5 / size, self.models, up)]
        return [_Point(weight / size**2, self.models, each) for weight, each in ((1, down), (-2, leg), (1, up))]


class _Bounds:
    """One contract's lower bounds. A change of market needs no new transforms."""

    def __init__(self, accuracy: float, noise: float) -> None:
        self.accuracy, self.noise = accuracy, noise
        self.spectra: dict[tuple[int, bool], Spectrum] = {}

    def at(self, point: _Point, fine: bool) -> Control:
        key = id(point.models), fine
        if key not in self.spectra:
            accuracy = max(self.accuracy / 100, 1e-11) if fine else self.accuracy
            self.spectra[key] = Spectrum(point.models, point.leg.schedule, point.leg.market, accuracy, 4, self.noise)
        return bound_control(self.spectra[key], point.leg)


class _Runs:
    """Legs, gathered by the paths that they need."""

    def __init__(self) -> None:
        self.runs: list[Run] = []
        self.numbers: dict[tuple[int, float], int] = {}
        self.places: dict[tuple[int, int, int, float, int], tuple[int, int]] = {}

    def add(self, contract: int, point: _Point, control: Control) -> tuple[int, int]:
        _, models, leg = point
        key = contract, id(models), id(leg.market), leg.factor, control.kind
        if key not in self.places:
            start = leg.market.spot if models.model.affine_in_price else 0.0
            number = self.numbers.setdefault((id(models), start), len(self.runs))
            if number == len(self.runs):
                self.runs.append(Run(models, [], []))
            run = self.runs[number]
            self.places[key] = number, len(run.legs)
            run.legs.append(leg)
            run.controls.append(control)
        return self.places[key]
