"""Lay a run out on a time grid, as the arrays that the path kernel takes."""

import numpy as np

from asiangrid.pricing.affine.forwards import LINEAR_SEED, is_linear, model_mean, pricing_times
from asiangrid.pricing.affine.sweep import loadings
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.kernels.lanes import MAX_FACTORS, PHI, PSI, P
from asiangrid.pricing.market.market import Market
from asiangrid.pricing.models import ModelSet

from ..numerics import Numerics
from .layout import EXTREMES, MOMENTS, NODE, STRIKE_TYPES, SUMMARY, TWIN
from .legs import Leg, Run, log_elasticity, means, twin
from .sample import Sample
from .scheme import Grid, Scheme
from .walk import Integers, walk, work_size

_GAUSS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)


class Plan:
    """It holds the addresses of compiled code, so each process makes its own."""

    def __init__(self, run: Run, grid: Grid, numerics: Numerics) -> None:
        models, times, (schedule, market, _) = run.models, grid.times, run.legs[0]
        self.seed, self.linear = numerics.seed, is_linear(models, schedule)
        self.program = Scheme(models.model, numerics, grid.quick).program(market.spot, times)
        self.loadings = _readings(models, schedule, market, times, self.linear)
        self.strikes = np.array([leg.schedule.strikes for leg in run.legs])
        self.thresholds = np.array([control.thresholds for control in run.controls])
        curves: dict[int, Floats] = {}
        middles = 0.5 * (times[1:] + times[:-1])
        rows, entries = [], []
        for number, (leg, control) in enumerate(zip(run.legs, run.controls, strict=True)):
            schedule = leg.schedule
            if id(leg.market) not in curves:
                curves[id(leg.market)] = means(models, leg._replace(factor=1.0), times)
            curve = curves[id(leg.market)] * np.exp(log_elasticity(models, leg, times))
            if schedule.density:
                nodes, amounts, weights, level = _window(models, leg, times, middles)
            else:
                nodes, weights = np.searchsorted(middles, schedule.times), schedule.weights
                amounts, level = weights * curve[nodes], _log_sum(weights, curve[nodes])
            other = twin(leg).known if control.kind == TWIN or schedule.average == "arithmetic" else 0.0
            geometric = schedule.average == "geometric"
            known, log_known = (other, schedule.known) if geometric else (schedule.known, other)
            last, later = int(np.searchsorted(middles, schedule.last_time)), nodes > 0  # today's value is no draw
            kinds = geometric, STRIKE_TYPES.index(schedule.strike_type), control.kind
            rows.append((known + amounts[~later].sum(), log_known + level, curve[last], control.noise, *kinds))
            own = np.zeros((later.sum() + 1, 5))
            own[:, 1], own[-1] = number, (last, number, 0.0, 0.0, 1.0)
            own[:-1, 0], own[:-1, 2], own[:-1, 3] = nodes[later], amounts[later], weights[later]
            entries.append(own)
        self.legs, joined = np.array(rows, dtype=float), np.concatenate(entries)
        self.entries = joined[np.argsort(joined[:, NODE], kind="stable")]

    def sample(self, first: int, count: int) -> Sample:
        legs, strikes = self.strikes.shape
        moments, summaries = np.zeros((legs, 2, MOMENTS, strikes)), np.zeros((legs, SUMMARY))
        summaries[:, EXTREMES:] = -np.inf
        arrays = self.loadings, self.entries, self.legs, self.strikes, self.thresholds, aligned(work_size(legs))
        walk(self.program, self.seed, first, count, self.linear, *arrays, moments, summaries)
        return Sample(count, moments, summaries)


def aligned(size: int) -> Floats:
    """An array that starts on a cache line, so that no vector straddles two."""
    spare = np.empty(size + 8)
    start = -spare.ctypes.data % 64 // 8
    return spare[start : start + size]


def _readings(models: ModelSet, schedule: Schedule, market: Market, times: Floats, linear: bool) -> Floats:
    """At each node, a constant and loadings on X and the factors. They give R, or log R unless `linear`."""
    rows = np.zeros((times.size, 2 + MAX_FACTORS))
    if schedule.underlying == "future" and not models.model.martingale:
        target = (PSI, LINEAR_SEED) if linear else (P, 1.0)
        state = loadings(models.dynamics(market.spot), *target, np.maximum(schedule.delivery - times, 0.0))[0]
        rows[:, 0], rows[:, 1], rows[:, 2 : state.shape[1]] = state[:, PHI], state[:, P], state[:, PSI:]
    else:
        rows[:, 2 if linear else 1] = 1.0
    mean = model_mean(models, market, pricing_times(schedule, times), linear)[0]
    if linear:
        rows /= np.where(mean == 0, np.inf, mean)[:, None]
    else:
        rows[:, 0] -= mean
    return rows


def _window(models: ModelSet, leg: Leg, times: Floats, middles: Floats) -> tuple[Integers, Floats, Floats, float]:
    """Join R by straight lines between the nodes, and integrate that against the mean, whatever its kinks and steps."""
    schedule = leg.schedule
    first, last = np.searchsorted(middles, schedule.window)
    nodes = np.arange(first, last + 1)
    edges = np.union1d(times[nodes], schedule.pieces(leg.market)[1:-1])
    halves = 0.5 * np.diff(edges)[:, None]
    points, sizes = (edges[:-1, None] + halves * (1 + _GAUSS)).ravel(), (halves * _GAUSS_WEIGHTS).ravel()
    sizes *= schedule.density
    places = np.interp(points, times[nodes], np.arange(nodes.size))
    below = np.minimum(places.astype(np.int64), nodes.size - 2)

    def on_nodes(values: Floats) -> Floats:
        upper = values * (places - below)
        sums = np.bincount(below, values - upper, nodes.size) + np.bincount(below + 1, upper, nodes.size)
        return np.asarray(sums, dtype=float)

    curve = means(models, leg, points)
    return nodes, on_nodes(sizes * curve), on_nodes(sizes), _log_sum(sizes, curve)


def _log_sum(weights: Floats, values: Floats) -> float:
    return float((weights * np.log(values)).sum()) if values.min(initial=1.0) > 0 else -np.inf
