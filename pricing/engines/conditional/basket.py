"""The random part of an average as L = Σ ωᵢ·e^xᵢ, with E e^xᵢ = 1 and Σ ωᵢ = 1, and coarser sums that resemble it.

Each xᵢ is affine in the model's state at its fixing. For a floating strike it is measured against the final price, and
the means are those of the share measure.
"""

import operator
from typing import NamedTuple

import numpy as np

from asiangrid.pricing.affine.averages import expected_average
from asiangrid.pricing.affine.process import Process
from asiangrid.pricing.affine.sweep import loadings
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.values import SAME_TIME, Floats
from asiangrid.pricing.kernels.compile import kernel
from asiangrid.pricing.kernels.lanes import MAX_FACTORS, PHI, PSI, P

# The columns of a fixing. WIDTH is that of a cell of a continuous window. The loadings are in the order of a state.
TIME, WEIGHT, WIDTH, LOADINGS = range(4)
COLUMNS = LOADINGS + PSI + MAX_FACTORS
_WINDOW_CELLS = 512  # over each of which the forward is taken as flat

SPREAD, BEND, SCATTER, CROSS, BEND_SQUARED, JUMPS = range(6)
Sizes = tuple[float, ...]
"""What the moments of R go as in the simplest models, which tells how well a coarse basket stands for a fine one.

With W the weight still to fix, Brownian motion gives R − 1 a mean in proportion to SPREAD = ∫W(1 − W)dt, and BEND says
how that varies with Y. SCATTER, CROSS and BEND_SQUARED make up its variance given Y. JUMPS is the variance from jumps.
"""


class Basket(NamedTuple):
    fixings: Floats
    """A row for each, in the order of time."""
    numeraire: Floats
    """The row of the final price if the strike floats, and else zeros."""
    sizes: Sizes

    @classmethod
    def of(cls, fixings: Floats, numeraire: Floats) -> "Basket":
        return cls(fixings, numeraire, _sizes(fixings, numeraire[TIME]))

    @property
    def fixing_count(self) -> float:
        """That of the fixings; infinite for a continuous average."""
        return np.inf if self.fixings[-1, WIDTH] else len(self.fixings)

    @property
    def spans(self) -> list[float]:
        """Between the times that a sweep stops at."""
        times = [0.0, *self.fixings[:, TIME].tolist(), float(self.numeraire[TIME])]
        return list(map(operator.sub, times[1:], times))

    @property
    def longest_span(self) -> float:
        return max(self.spans)

    def coarse(self, groups: float) -> "Basket":
        """One fixing for each group of equal weight, with the group's mean time and loadings."""
        if groups >= self.fixing_count:
            return self
        return Basket.of(_grouped(self.fixings, int(groups), self.numeraire[TIME]), self.numeraire)


class Terms(NamedTuple):
    """The average is `settled` + `mean`·L. If the strike floats, it is so in units of the final price over its mean."""

    basket: Basket | None
    """None if nothing is left to chance."""
    mean: float
    settled: float
    final: float
    """The mean of the final price, if the strike floats."""


def terms_of(process: Process, schedule: Schedule, factor: float = 1.0) -> Terms:
    """For one parameter set. `factor` moves the spot and the curve, but not the level that the price reverts to."""
    if schedule.density:
        edges = schedule.pieces(process.market, (schedule.window[1] - schedule.window[0]) / _WINDOW_CELLS)
        widths = np.diff(edges)
        fixings = _readings(process, edges[:-1] + 0.5 * widths)
        fixings[:, WIDTH] = widths
        open_mean = expected_average(process, schedule)[0] - schedule.known
        fixings[:, WEIGHT] *= widths * open_mean / (widths @ fixings[:, WEIGHT])
    else:
        fixings = _readings(process, schedule.times)
        fixings[:, WEIGHT] *= schedule.weights
    if factor != 1:
        fixings[:, WEIGHT] *= factor ** process.elasticity(fixings[:, TIME].copy())[0]

    if schedule.payoff.needs_final:
        end = np.array([schedule.maturity])
        numeraire, settled = _readings(process, end)[0], 0.0
        final = float(numeraire[WEIGHT] * factor ** process.elasticity(end)[0, 0])
        certain = fixings[:, TIME] > schedule.maturity - 1e-3 * SAME_TIME
        if schedule.known:  # against the final price, the past is as uncertain as a fixing today
            past = np.zeros((1, COLUMNS))
            past[0, WEIGHT] = schedule.known
            fixings, certain = np.vstack([past, fixings]), np.append(False, certain)
    else:
        numeraire, settled, final, certain = np.zeros(COLUMNS), schedule.known, 0.0, fixings[:, TIME] == 0
    certain |= fixings[:, WEIGHT] == 0
    if np.count_nonzero(certain):
        settled, fixings = settled + fixings[certain, WEIGHT].sum(), fixings[~certain]
    mean = float(fixings[:, WEIGHT].sum())
    if not mean > 0:
        return Terms(None, mean, settled, final)
    fixings[:, WEIGHT] /= mean
    return Terms(Basket.of(fixings, numeraire), mean, settled, final)


def _readings(process: Process, times: Floats) -> Floats:
    """Rows whose weight is the underlying's mean, and whose loadings give its logarithm over that mean."""
    rows, means = np.zeros((times.size, COLUMNS)), process.mean(times)[0]
    rows[:, TIME], rows[:, WEIGHT] = times, means
    if process.reads_future:
        spans = np.maximum(process.underlying.deliveries(times) - times, 0.0)
        state = loadings(process.dynamics(), process.target, process.seed, spans)[0]
        rows[:, LOADINGS : LOADINGS + state.shape[1]] = state
    else:
        rows[:, LOADINGS + P] = 1.0
    rows[:, LOADINGS + PHI] += process.log_level(times)[0] - np.log(means)
    return rows


@kernel("UniTuple(f8, 6)(f8[:, ::1], f8)", "the conditional method's schedules")
def _sizes(fixings: Floats, final_time: float) -> Sizes:
    """`final_time` is 0 unless the strike floats. Y's loading on the Brownian motion is then W − 1, and else W."""
    spread = scatter = jumps = earlier = mean = fixed = 0.0
    variance = final_time - fixings[-1, TIME] if final_time else fixings[0, TIME]
    covariances = np.zeros(len(fixings))  # of each fixing with Y, but for a constant
    for index in range(len(fixings)):
        if index:
            span, left = fixings[index, TIME] - fixings[index - 1, TIME], 1.0 - fixed
            loading = -fixed if final_time else left
            spread, jumps = spread + span * fixed * left, jumps + span * (fixed * left) ** 2
            scatter += span * left * left * (2.0 * earlier + span * fixed * fixed)
            earlier, variance = earlier + span * fixed * fixed, variance + span * loading * loading
            covariances[index] = covariances[index - 1] + span * loading
        weight = fixings[index, WEIGHT]
        spread += weight * weight * fixings[index, WIDTH] / 6
        fixed, mean = fixed + weight, mean + weight * covariances[index]
    bend = cross = partial = 0.0
    for index in range(len(fixings)):
        if index:
            cross += (fixings[index, TIME] - fixings[index - 1, TIME]) * partial * partial
        partial += fixings[index, WEIGHT] * (covariances[index] - mean)
        bend += fixings[index, WEIGHT] * (covariances[index] - mean) ** 2 / variance
    return spread, bend, scatter - bend * bend, cross / variance, bend * bend, jumps


@kernel("f8[:, ::1](f8[:, ::1], i8, f8)", "the conditional method's groups")
def _grouped(fixings: Floats, groups: int, final_time: float) -> Floats:
    """Today's fixings, which hold the past, stay apart as one. Any other may be split between two groups.

    It is then smeared towards its neighbours, so that an even schedule gives even groups whatever their number.
    """
    first, last, today = 0, len(fixings) - 1, 0.0
    while first < last and fixings[first, TIME] == 0.0:
        today, first = today + fixings[first, WEIGHT], first + 1
    group = min(first, 1)
    coarse = np.zeros((group + groups, COLUMNS))
    coarse[0, WEIGHT] = today
    share = room = (1.0 - today) / groups
    for index in range(first, last + 1):
        before, after, weight = max(index - 1, first), min(index + 1, last), fixings[index, WEIGHT]
        time, earlier, later = fixings[index, TIME], fixings[before, TIME], fixings[after, TIME]
        back = time - earlier if before < index else 2.0 * time
        ahead = later - time if after > index else 2.0 * (final_time - time) if final_time else back
        smear = min(back, ahead) / (later - earlier) if later > earlier and weight < share else 0.0
        left = weight
        while left > 0.0:
            taken = left if group == len(coarse) - 1 else min(left, room)
            off_centre = smear * (0.5 - (left - 0.5 * taken) / weight)
            for column in range(COLUMNS):
                value = fixings[index, column] + off_centre * (fixings[after, column] - fixings[before, column])
                coarse[group, column] += taken / share * value
            coarse[group, WEIGHT], coarse[group, WIDTH] = share, 0.0
            left, room = left - taken, room - taken
            if room <= 0.0 and group < len(coarse) - 1:
                group, room = group + 1, share
    return coarse
