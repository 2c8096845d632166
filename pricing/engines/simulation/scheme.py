"""A model's stages, and the time grid on which their bias is small enough."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from asiangrid.pricing.contracts.payoff import Average
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.values import Floats, Integers
from asiangrid.pricing.models import Model
from asiangrid.pricing.samplers import PathStep, Stage

from ..numerics import Numerics
from .walk import Program

MOST_EVENTS = 10**5
"""Jumps on one path, where they are drawn one at a time."""
MOST_STEPS = 2**21
BIAS_SHARE = 0.25
"""Of the standard error. A bias of this size adds 3% to the root mean square error, and is not reported."""
_MOST_CHOSEN, _MOST_CHOSEN_FOR_EULER = 4096, 1024
_FEWEST_IN_WINDOW = 16
_EVENT_COST = 40.0


class Grid(NamedTuple):
    times: Floats
    """Rising from 0."""
    bias: Floats
    """For each schedule, a bound on the bias in units of one path's standard deviation."""
    quick: bool = False
    """Whether stages give way to their quick stand-ins."""

    def nodes(self, years: ArrayLike) -> Integers:
        """The node nearest to each time."""
        return np.asarray(np.searchsorted(0.5 * (self.times[1:] + self.times[:-1]), np.asarray(years)))


class Scheme:
    """How one parameter set moves."""

    def __init__(self, model: Model, numerics: Numerics, quick: bool = False) -> None:
        self.model, self.numerics = model, numerics
        euler = numerics.scheme == "euler"
        self.stages = [(stage.euler if euler else stage.quick if quick else None) or stage for stage in _stages(model)]

    @property
    def has_euler_stage(self) -> bool:
        return any(stage.euler for stage in _stages(self.model))

    def program(self, spot: float, times: Floats) -> Program:
        factors = self.model.factors()
        start = np.array((spot, *factors[1:]) if self.model.affine_in_price else factors, dtype=float)
        parts = [np.asarray(stage.coefficients, dtype=float) for stage in self.stages]
        offsets = np.cumsum([0, *(part.size for part in parts[:-1])])
        table = np.array([(stage.address(), offset) for stage, offset in zip(self.stages, offsets, strict=True)])
        return table, np.concatenate(parts), start, np.diff(times)

    def nanoseconds(self, times: Floats) -> float:
        """Roughly what one path costs. It comes from no clock, so that every machine cuts the same chunks."""
        cost = sum(stage.cost * (times.size - 1) + _EVENT_COST * stage.events * times[-1] for stage in self.stages)
        return float(cost + times.size)

    def grid(self, schedules: Sequence[Schedule], paths: int, remainders: bool = False) -> Grid:
        """Every fixing, and steps between them that keep the bias below a quarter of the standard error.

        If only `remainders` are simulated, the quick stages are taken where they too stay below that on this grid.
        """
        ends = [(0.0, schedule.last_time, *schedule.window) for schedule in schedules]
        dates = np.unique(np.concatenate([*ends, *(schedule.times for schedule in schedules)]))
        dates = dates[np.append(True, np.diff(dates) > 1e-11 * dates[1:])]
        spans, middles = np.diff(dates), 0.5 * (dates[1:] + dates[:-1])
        allowed = BIAS_SHARE / math.sqrt(paths)
        limits = np.full(spans.size, np.inf)
        for schedule in schedules:
            inside = middles < schedule.last_time
            longest = self._step(schedule, 0.5 * allowed if schedule.density else allowed)
            limits[inside] = np.minimum(limits[inside], longest)
            if schedule.density:
                inside = (middles > schedule.window[0]) & (middles < schedule.window[1])
                limits[inside] = np.minimum(limits[inside], self._window_step(schedule, 0.5 * allowed))
        parts = np.maximum(np.ceil(spans / limits - 1e-6), 1).astype(np.int64)
        steps = spans / parts
        steps_left = np.repeat(np.cumsum(parts), parts) - np.arange(1, parts.sum() + 1)
        times = np.repeat(dates[1:], parts) - np.repeat(steps, parts) * steps_left
        if remainders and any(stage.quick for stage in self.stages):
            bias = Scheme(self.model, self.numerics, True)._biases(schedules, middles, steps)
            if bias.max() <= allowed:
                return Grid(np.append(0.0, times), bias, True)
        return Grid(np.append(0.0, times), self._biases(schedules, middles, steps))

    def _biases(self, schedules: Sequence[Schedule], middles: Floats, steps: Floats) -> Floats:
        biases = np.empty(len(schedules))
        for index, schedule in enumerate(schedules):
            biases[index] = self._bias(schedule, steps[middles < schedule.last_time].max())
            if schedule.density:
                inside = (middles > schedule.window[0]) & (middles < schedule.window[1])
                biases[index] += self._window_bias(schedule, steps[inside].max(initial=0.0))
        return biases

    def _bias(self, schedule: Schedule, step: float) -> float:
        bias = sum(stage.bias(step, schedule.last_time) for stage in self.stages)
        # Euler's steps can land on zero, and take a geometric average with them.
        fragile = (
            self.numerics.scheme == "euler" and schedule.average is Average.GEOMETRIC and self._on_factor(schedule)
        )
        return 5 * bias if fragile else bias

    def _on_factor(self, schedule: Schedule) -> bool:
        return self.model.affine_in_price or not schedule.underlying.is_price

    def _window_bias(self, schedule: Schedule, step: float) -> float:
        """The trapezoid rule misses the bridges between its nodes, and what a factor does within a step."""
        model, share = self.model, step / (schedule.window[1] - schedule.window[0])
        on_factor = self._on_factor(schedule)
        speed = model.mean_reversion() + max(model.speeds("variance", "price"), default=0.0) * (
            1.0 if on_factor else 0.1
        )
        rough = on_factor and schedule.average is Average.GEOMETRIC
        roughness = sum(stage.roughness for stage in _stages(model)) if rough else 0.0
        return float(share * (roughness + 0.5 * share) + 0.05 * (speed * step) ** 2)

    def _step(self, schedule: Schedule, allowed: float) -> float:
        if self.numerics.steps_per_year:
            return 1 / self.numerics.steps_per_year
        most = _MOST_CHOSEN_FOR_EULER if self.numerics.scheme == "euler" else _MOST_CHOSEN
        steps = 1
        while steps < most and self._bias(schedule, schedule.last_time / steps) > allowed:
            steps = next_rung(steps)
        return schedule.last_time / steps

    def _window_step(self, schedule: Schedule, allowed: float) -> float:
        if self.numerics.steps_per_year:
            return 1 / self.numerics.steps_per_year
        length, steps = schedule.window[1] - schedule.window[0], _FEWEST_IN_WINDOW
        while steps < _MOST_CHOSEN and self._window_bias(schedule, length / steps) > allowed:
            steps = next_rung(steps)
        return length / steps


def next_rung(count: int) -> int:
    """The next of 1, 2, 3, 4, 6, 8, 12, …. Neighbours on a parameter axis mostly land on one rung, and share paths."""
    power = 1 << (count.bit_length() - 1)
    return power * 3 // 2 if count < power * 3 // 2 else 2 * power


def check_simulable(model: Model, horizon: float, numerics: Numerics) -> None:
    """Raises InputError for what no parameter set of this model can be simulated with."""
    for part in (model, model.inner) if model.nested else (model,):
        if type(part).path_step is Model.path_step:
            raise InputError(f"model {part.name} has no path_step, so it cannot be simulated; define one")
    if horizon * (numerics.steps_per_year or 0) > MOST_STEPS:
        remedy = f"the limit is {MOST_STEPS:,} steps on a path, so lower it"
        raise InputError(f"numerics.steps_per_year is {numerics.steps_per_year} over {horizon:g} years; {remedy}")


def check_parameters(model: Model, schedule: Schedule) -> None:
    """Raises InputError if this parameter set has no paths for the contract, or none that could be drawn in time."""
    if schedule.average is Average.GEOMETRIC and model.formal():
        remedy = "raise kappa·theta to intensity·jump_mean, or use an arithmetic average"
        raise InputError(f"contract.average is geometric, but this {model.name} model goes below zero; {remedy}")
    events = schedule.last_time * sum(stage.events for stage in _stages(model))
    if not events <= MOST_EVENTS:
        remedy = f"the limit of a simulation is {MOST_EVENTS:,}, so lower the rate of jumps"
        raise InputError(f"model {model.name} makes about {events:.2g} jumps on a path; {remedy}")


def _stages(model: Model) -> PathStep:
    """Kept for this very object, since a user's class may call two models equal that move differently."""
    return _stages_of(id(model), model)


@lru_cache(maxsize=64)
def _stages_of(_identity: int, model: Model) -> PathStep:
    """Those of a nested model follow the clock's. The cache holds `model`, so no other object can take its identity."""
    if not model.nested:
        return model.path_step()
    speed = 0.5 * model.factor_sizes()[0] + 1e-12
    return (*model.path_step(), *(_on_clock(stage, speed) for stage in model.inner.path_step()))


def _on_clock(stage: Stage, speed: float) -> Stage:
    return stage._replace(
        events=speed * stage.events,
        bias=lambda step, horizon: stage.bias(speed * step, speed * horizon),
        euler=stage.euler and _on_clock(stage.euler, speed),
    )
