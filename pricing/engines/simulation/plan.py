"""Lay a run out on a time grid, as the arrays that the path kernel takes."""

from typing import NamedTuple

import numpy as np

from asiangrid.pricing.affine.process import Process
from asiangrid.pricing.affine.sweep import loadings
from asiangrid.pricing.contracts.payoff import Average, Payoff
from asiangrid.pricing.inputs.values import Floats, Integers
from asiangrid.pricing.kernels.lanes import MAX_FACTORS, PHI, PSI, P

from ..numerics import Numerics
from .claims import Claim, Control, Run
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
    SUMMARY,
    TERMS,
    TWIN,
    WEIGHT,
)
from .sample import Sample
from .scheme import Grid, Scheme
from .walk import walk, work_size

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
        process = run.claims[0].process
        self.seed, self.linear = numerics.seed, process.linear
        self.program = Scheme(process.models.model, numerics, grid.quick).program(process.market.spot, grid.times)
        self.loadings = _readings(process, grid.times)
        self.strikes = np.array([claim.schedule.strikes for claim in run.claims])
        self.thresholds = np.array([control.thresholds for control in run.controls])
        self.terms, entries = np.zeros((len(run.claims), TERMS)), []
        for number, (claim, control) in enumerate(zip(run.claims, run.controls, strict=True)):
            fixings = (_window if claim.schedule.density else _dates)(claim, grid)
            self.terms[number] = _terms(claim, control, fixings)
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


def _readings(process: Process, times: Floats) -> Floats:
    """At each node, a constant and loadings on X and the factors. They give R for a factor, and else log R."""
    rows, deliveries = np.zeros((times.size, 2 + MAX_FACTORS)), process.underlying.deliveries(times)
    if process.reads_future:
        state = loadings(process.dynamics(), process.target, process.seed, np.maximum(deliveries - times, 0.0))[0]
        rows[:, 0], rows[:, 1], rows[:, 2 : state.shape[1]] = state[:, PHI], state[:, P], state[:, PSI:]
    else:
        rows[:, 2 if process.linear else 1] = 1.0
    mean = process.state_mean(deliveries)[0]
    if process.linear:
        rows /= np.where(mean == 0, np.inf, mean)[:, None]
    else:
        rows[:, 0] -= mean
    return rows


def _terms(claim: Claim, control: Control, fixings: _Fixings) -> Floats:
    """The claim's row of the kernel's table. The kernel forms both averages, so each needs its past."""
    schedule, row = claim.schedule, np.zeros(TERMS)
    geometric = schedule.average is Average.GEOMETRIC
    twin_past = claim.twin().known if control.kind == TWIN or schedule.average is Average.ARITHMETIC else 0.0
    past, log_past = (twin_past, schedule.known) if geometric else (schedule.known, twin_past)
    row[KNOWN] = past + fixings.amounts[fixings.nodes == 0].sum()  # today's value is no draw
    row[LOG_LEVEL] = log_past + fixings.log_level
    row[FINAL] = claim.mean_at(schedule.maturity) if schedule.payoff.needs_final else 0.0
    row[NOISE], row[CONTROL] = control.noise, control.kind
    row[GEOMETRIC], row[STRIKE_TYPE] = geometric, list(Payoff).index(schedule.payoff)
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


def _dates(claim: Claim, grid: Grid) -> _Fixings:
    times, weights = claim.schedule.times, claim.schedule.weights
    forwards = claim.means(times)
    return _Fixings(grid.nodes(times), weights * forwards, weights, _log_sum(weights, forwards))


def _window(claim: Claim, grid: Grid) -> _Fixings:
    """Join R by straight lines between the nodes, and integrate that against the mean, whatever its kinks and steps."""
    schedule, times = claim.schedule, grid.times
    first, last = grid.nodes(schedule.window)
    nodes = np.arange(first, last + 1)
    edges = np.union1d(times[nodes], schedule.pieces(claim.process.market)[1:-1])
    halves = 0.5 * np.diff(edges)[:, None]
    points, sizes = (edges[:-1, None] + halves * (1 + _GAUSS)).ravel(), (halves * _GAUSS_WEIGHTS).ravel()
    sizes *= schedule.density
    places = np.interp(points, times[nodes], np.arange(nodes.size))
    below = np.minimum(places.astype(np.int64), nodes.size - 2)

    def on_nodes(values: Floats) -> Floats:
        upper = values * (places - below)
        sums = np.bincount(below, values - upper, nodes.size) + np.bincount(below + 1, upper, nodes.size)
        return np.asarray(sums, dtype=float)

    curve = claim.means(points)
    return _Fixings(nodes, on_nodes(sizes * curve), on_nodes(sizes), _log_sum(sizes, curve))


def _log_sum(weights: Floats, values: Floats) -> float:
    return float((weights * np.log(values)).sum()) if values.min(initial=1.0) > 0 else -np.inf
