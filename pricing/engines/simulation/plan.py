"""Lay a run out on a time grid, as the arrays that the path kernel takes."""

from typing import NamedTuple

import numpy as np

from asiangrid.pricing.affine.forwards import LINEAR_SEED, is_linear, model_mean, pricing_times
from asiangrid.pricing.affine.sweep import loadings
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.kernels.lanes import MAX_FACTORS, PHI, PSI, P
from asiangrid.pricing.market.market import Market
from asiangrid.pricing.models import ModelSet

from ..numerics import Numerics
from .layout import (
    AMOUNT,
    CLAIM,
    CONTROL,
    ENTRY,
    EXTREMES,
    FINAL,
    GEOMETRIC,
    KNOWN,
    LAST,
    LOG_LEVEL,
    MOMENTS,
    NODE,
    NOISE,
    STRIKE_TYPE,
    STRIKE_TYPES,
    SUMMARY,
    TERMS,
    TWIN,
    WEIGHT,
)
from .legs import Claim, Control, Run, means, twin
from .sample import Sample
from .scheme import Grid, Scheme
from .walk import Integers, walk, work_size

_GAUSS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)


class _Fixings(NamedTuple):
    """The average to come is Σ amounts·R, or exp(log_level + Σ weights·log R), with R the underlying over its mean."""

    nodes: Integers
    amounts: Floats
    weights: Floats
    log_level: float


class Plan:
    """It holds the addresses of compiled code, so each process makes its own."""

    def __init__(self, run: Run, grid: Grid, numerics: Numerics) -> None:
        # The claims of a run read one underlying over its mean, so any of them says how. The mean is each claim's own.
        models, (schedule, market, _) = run.models, run.claims[0]
        self.seed, self.linear = numerics.seed, is_linear(models, schedule)
        self.program = Scheme(models.model, numerics, grid.quick).program(market.spot, grid.times)
        self.loadings = _readings(models, schedule, market, grid.times, self.linear)
        self.strikes = np.array([claim.schedule.strikes for claim in run.claims])
        self.thresholds = np.array([control.thresholds for control in run.controls])
        self.terms, entries = np.zeros((len(run.claims), TERMS)), []
        for number, (claim, control) in enumerate(zip(run.claims, run.controls, strict=True)):
            fixings = (_window if claim.schedule.density else _dates)(models, claim, grid)
            self.terms[number] = _terms(models, claim, control, fixings)
            entries.append(_entries(number, fixings, int(grid.nodes(claim.schedule.last_time))))
        joined = np.concatenate(entries)
        self.entries = joined[np.argsort(joined[:, NODE], kind="stable")]

    def sample(self, first: int, count: int) -> Sample:
        claims, strikes = self.strikes.shape
        moments, summaries = np.zeros((claims, 2, MOMENTS, strikes)), np.zeros((claims, SUMMARY))
        summaries[:, EXTREMES:] = -np.inf
        arrays = self.loadings, self.entries, self.terms, self.strikes, self.thresholds, aligned(work_size(claims))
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


def _terms(models: ModelSet, claim: Claim, control: Control, fixings: _Fixings) -> Floats:
    """The claim's row of the kernel's table. The kernel forms both averages, so each needs its past."""
    schedule, row = claim.schedule, np.zeros(TERMS)
    geometric = schedule.average == "geometric"
    twin_past = twin(claim).known if control.kind == TWIN or schedule.average == "arithmetic" else 0.0
    past, log_past = (twin_past, schedule.known) if geometric else (schedule.known, twin_past)
    row[KNOWN] = past + fixings.amounts[fixings.nodes == 0].sum()  # today's value is no draw
    row[LOG_LEVEL] = log_past + fixings.log_level
    row[FINAL] = 0.0 if schedule.strike_type == "fixed" else means(models, claim, np.array([schedule.maturity]))[0]
    row[NOISE], row[CONTROL] = control.noise, control.kind
    row[GEOMETRIC], row[STRIKE_TYPE] = geometric, STRIKE_TYPES.index(schedule.strike_type)
    return row


def _entries(number: int, fixings: _Fixings, last_node: int) -> Floats:
    """An entry for each fixing after today, and a last one that settles the claim."""
    ahead = fixings.nodes > 0
    entries = np.zeros((ahead.sum() + 1, ENTRY))
    entries[:, CLAIM] = number
    entries[:, NODE] = np.append(fixings.nodes[ahead], last_node)
    entries[:-1, AMOUNT], entries[:-1, WEIGHT] = fixings.amounts[ahead], fixings.weights[ahead]
    entries[-1, LAST] = True
    return entries


def _dates(models: ModelSet, claim: Claim, grid: Grid) -> _Fixings:
    times, weights = claim.schedule.times, claim.schedule.weights
    forwards = means(models, claim, times)
    return _Fixings(grid.nodes(times), weights * forwards, weights, _log_sum(weights, forwards))


def _window(models: ModelSet, claim: Claim, grid: Grid) -> _Fixings:
    """Join R by straight lines between the nodes, and integrate that against the mean, whatever its kinks and steps."""
    schedule, times = claim.schedule, grid.times
    first, last = grid.nodes(schedule.window)
    nodes = np.arange(first, last + 1)
    edges = np.union1d(times[nodes], schedule.pieces(claim.market)[1:-1])
    halves = 0.5 * np.diff(edges)[:, None]
    points, sizes = (edges[:-1, None] + halves * (1 + _GAUSS)).ravel(), (halves * _GAUSS_WEIGHTS).ravel()
    sizes *= schedule.density
    places = np.interp(points, times[nodes], np.arange(nodes.size))
    below = np.minimum(places.astype(np.int64), nodes.size - 2)

    def on_nodes(values: Floats) -> Floats:
        upper = values * (places - below)
        sums = np.bincount(below, values - upper, nodes.size) + np.bincount(below + 1, upper, nodes.size)
        return np.asarray(sums, dtype=float)

    curve = means(models, claim, points)
    return _Fixings(nodes, on_nodes(sizes * curve), on_nodes(sizes), _log_sum(sizes, curve))


def _log_sum(weights: Floats, values: Floats) -> float:
    return float((weights * np.log(values)).sum()) if values.min(initial=1.0) > 0 else -np.inf
