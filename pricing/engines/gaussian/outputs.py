"""What else a Gaussian model gives of an average: two moments and a density."""

import numpy as np

from asiangrid.pricing.affine.process import Gaussian, Process
from asiangrid.pricing.contracts.payoff import Average
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.models.gaussian import GaussianModel

from . import basket
from .fixings import MOST_FIXINGS, Fixings, coarsened, each_model, fixings_of
from .formulas import conditioned, geometric_law


def gaussian_moments(process: Gaussian, schedule: Schedule, at_the_money: bool = False) -> tuple[Floats, Floats]:
    """The mean of the fixings to come, or of a geometric average, and its second moment over its square.

    Both are by [set, strike or 1], since a smile is read at the strike.
    """

    def at(level: Schedule) -> Floats:
        return np.array(
            [
                np.broadcast_arrays(*_moments(model, fixings_of(model, process, level, at_the_money), level))
                for model in each_model(process.models)
            ]
        )

    if schedule.density:
        found = (4 * at(coarsened(process, schedule, 256)) - at(coarsened(process, schedule, 128))) / 3
    else:
        found = at(coarsened(process, schedule, 2048) if schedule.times.size > 8 * MOST_FIXINGS else schedule)
    return found[:, 0], found[:, 1]


def _moments(model: GaussianModel, fixings: Fixings, schedule: Schedule) -> tuple[Floats, Floats]:
    if schedule.average is Average.GEOMETRIC:
        mean, variance = geometric_law(schedule, fixings)
        return mean, np.exp(variance)
    amounts, noise = fixings.weights * fixings.forwards, fixings.noise
    mean = amounts.sum(keepdims=True)
    if not model.lognormal:
        return mean, 1 + noise.variance_of(fixings.weights) / mean**2
    rows = range(max(len(noise.scales), len(noise.clocks)))
    return mean, 1 + np.array([amounts @ np.expm1(noise.covariance(row)) @ amounts for row in rows]) / mean**2


def density(process: Process, schedule: Schedule) -> Floats:
    """That of one set's average at the strikes of a fixed-strike schedule, with the volatilities at the money."""
    (model,), points = each_model(process.models), schedule.strikes
    if schedule.density or schedule.times.size > MOST_FIXINGS:
        schedule = coarsened(process, schedule, 256)
    fixings = fixings_of(model, process, schedule, at_the_money=True)
    if model.lognormal and schedule.average is not Average.GEOMETRIC:
        return conditioned(schedule, fixings, True)[0][:, basket.DENSITY]
    if not model.lognormal:
        mean = schedule.known + fixings.weights @ fixings.forwards
        return _normal_density(points - mean, fixings.noise.variance_of(fixings.weights))
    (mean, variance), positive = geometric_law(schedule, fixings), points.clip(1e-300)
    return np.asarray(_normal_density(np.log(positive / mean) + variance / 2, variance) / positive)


def _normal_density(gap: Floats, variance: Floats) -> Floats:
    return np.asarray(np.exp(-0.5 * gap * gap / variance) / np.sqrt(2 * np.pi * variance))
