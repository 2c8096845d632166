"""A law as its log-transform K(z) = log E exp(zY), and its cumulants, which are the derivatives of K at 0."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..affine.averages import log_average_level
from ..affine.loads import Z, linear_loads, loads_of
from ..affine.process import Process
from ..affine.sweep import Complexes, log_transform
from ..contracts.schedule import Schedule
from ..inputs.errors import InputError
from ..inputs.values import Floats
from ..models.sets import SIZE

LogTransform = Callable[[Complexes, float], Complexes]
"""K at some z, within an allowed error. An infinite moment among them makes it NaN."""

MAX_ORDER = 12
ROUGH = 1e-4
"""An error in K that is small enough to tell whether it is finite, and how large."""
_SCREENING_STEPS = 128  # and four more for each time constant of the model, which keeps them stable
_POINTS = 60  # on a circle; the upper half fills one band, whose lanes share their steps and so err smoothly
_HALF_CIRCLE: Complexes = np.exp(2j * np.pi * (np.arange(_POINTS // 2) + 0.5) / _POINTS)
_MOST_BEND = 4.0  # of K(z) + K(−z), which for a normal law holds z to two over its deviation
_DOUBLINGS = 40  # either way from the first radius
_ROUNDING = 2e-15
_MEAN_STEPS = 1e-20, 1e-40, 1e-60  # in equal ratios, and so small that u² is lost beside any lower power
_VARIANCE_STEPS = 1e-3, 1e-4, 1e-5  # in equal ratios, and so large that u² outlasts rounding


class Law(NamedTuple):
    """Y is `level` plus a variable with this `transform`, which is roughly of this `size`."""

    level: float
    transform: LogTransform
    size: float = 1.0

    def cumulants(self, order: int) -> Floats:
        """From the mean on; NaN where one does not exist."""
        reach = _reach(self.transform, 1 / self.size)
        # On half the radius where K is known to be analytic, each term's alias is 2^−60 of it.
        values = _on_circle(self.transform, order, reach / 2) if reach else _with_heavy_tail(self.transform, order)
        values[0] += self.level
        return values


def affine_law(process: Process, schedule: Schedule) -> Law:
    """That of one parameter set, for the average that has a transform."""
    dynamics = process.dynamics()
    if process.linear:
        ((_, loads),) = linear_loads(process, schedule, 1.0, 0.0)
        level, size = schedule.known, dynamics.rows[0, SIZE] or 1.0
    else:
        loads, level, size = loads_of(process, schedule, Z), log_average_level(process, schedule)[0], 1.0
    fixed_step = schedule.last_time / min(
        _SCREENING_STEPS + 4 * process.models.fastest_reversion * schedule.last_time, 1e5
    )

    def transform(z: Complexes, allowed: float) -> Complexes:
        # Adaptive steps can creep towards an explosion for seconds, so fixed ones screen the real moments first.
        if not z.imag.any() and np.isnan(log_transform(dynamics, loads, z, allowed, fixed_step)[0]).any():
            return np.full(z.size, complex(math.nan, math.nan))
        return np.asarray(log_transform(dynamics, loads, z, allowed)[0][0])

    return Law(level, transform, size)


def _on_circle(transform: LogTransform, order: int, radius: float) -> Floats:
    """Cauchy's formula."""
    orders, points = np.arange(1, order + 1), complex(radius) * _HALF_CIRCLE
    largest = abs(transform(points, ROUGH)).max()
    values = transform(points, 1e-13 * largest + 1e-300)
    terms = (values / _HALF_CIRCLE ** orders[:, None]).real.mean(axis=1)
    terms[abs(terms) < _ROUNDING * largest] = 0.0  # or a normal law could have a negative fourth cumulant
    return np.asarray(terms * np.cumprod(orders / radius))


def _reach(transform: LogTransform, radius: float) -> float:
    """About the largest z for which K(±z) is finite and moderate; 0 if there is none."""

    def is_moderate(z: float) -> bool:
        return bool(transform(np.array([-z, z], complex), ROUGH).real.sum() <= _MOST_BEND)

    rising = is_moderate(radius)
    for _ in range(_DOUBLINGS):
        following = 2 * radius if rising else radius / 2
        if is_moderate(following) != rising:
            return min(radius, following)
        radius = following
    return radius if rising else 0.0


def _with_heavy_tail(transform: LogTransform, order: int) -> Floats:
    """A tail that falls like a power α leaves only K(iu) = iu·mean + c·|u|^α + …, as u tends to 0."""
    origin = transform(np.zeros(1, complex), 1e-12)[0]

    def at(u: float) -> complex:
        return complex(transform(np.array([1j * u]), 1e-13 * u)[0] - origin)

    slopes = [at(u).imag / u for u in _MEAN_STEPS]
    first, second = np.diff(slopes)
    if abs(second) <= 1e-13 * abs(slopes[-1]):
        mean = slopes[-1]
    else:  # Aitken's extrapolation is exact for one power
        mean = slopes[-1] + second**2 / (first - second) if abs(second) < abs(first) else math.nan
    first, second = np.diff([-2 * at(u).real / u**2 for u in _VARIANCE_STEPS])
    if order > 1 and not second > first > 0:  # these estimates of the variance settle
        problem = "this law has a variance but lacks the exponential moments from which cumulants are found"
        raise InputError(f"order is {order}, but {problem}; give order=1")
    return np.append(mean, np.full(order - 1, np.nan))
