"""The transforms behind the lower bound: those of a signal Y, under the measure of each price that a payoff holds.

Y is log G for a fixed strike and log(S/G) otherwise, where G is the geometric average of the fixings to come. With a
period W, the midpoint rule on Re z = a > 0 gives

    P(Y > ℓ) = (2/W)·Σ Re[M(z)·e^(−zℓ)/z] + 1/(1 + e^(aW)),    z = a + 2πi·(n + 1/2)/W,

and its error is the mass a period away, which Chernoff's bound limits. Where M decays too slowly, a little normal noise
is added to Y. The bound then loses a little, but is still a bound and still has an exact mean.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from asiangrid.pricing.affine.loads import Load, Z, loads_of
from asiangrid.pricing.affine.process import Process
from asiangrid.pricing.affine.sweep import Complexes, Loads, log_transform, usable_lanes
from asiangrid.pricing.affine.work import AT, TIME
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.models import Levy

LEAST_DEVIATION = 1e-6
_NODE_COUNTS, _MOST_FIXINGS = (5, 9, 17, 33), 400
_RUNGS = 2.0 ** (-np.arange(30) / 4)
_DIFFERENCES = np.array([[1], [4], [6**4], [6**6]]) * np.array(
    [[-1, 0, 0, 0, 0, 0, 1], [1, 0, 0, -2, 0, 0, 1], [0, 1, -4, 6, -4, 1, 0], [1, -6, 15, -20, 15, -6, 1]]
)
_FARTHEST = 2.5  # how far below its centre a heavy tail of Y is followed


class NoSpectrumError(Exception):
    """The signal is as good as certain, or lacks the moments that the inversion needs."""


def signal_loads(process: Process, schedule: Schedule, on_average: float = 0.0, edges: Floats | None = None) -> Loads:
    """The loads of z·Y + on_average·log G."""
    if not schedule.payoff.needs_final:
        return loads_of(process, schedule, Load(on_average, 1.0), edges=edges)
    return loads_of(process, schedule, Load(on_average, -1.0), Z, edges)


def cumulants(process: Process, schedule: Schedule) -> tuple[float, float, float, float]:
    """About Y's mean, standard deviation, and fourth and sixth cumulants, from moments that always exist."""
    z = (np.arange(7) / 6).astype(complex)
    logs = log_transform(process.dynamics(), signal_loads(process, schedule), z, 1e-9)[0][0].real
    first, second, fourth, sixth = (_DIFFERENCES * logs).sum(axis=1).tolist()
    return first, math.sqrt(max(second, 0.0)), fourth, sixth


class Spectrum:
    """For one parameter set. Each transform is that of Y − `centre`, has M(0) = 1, and comes with its error.

    `accuracy` is that of a probability. `effort` multiplies the number of frequencies that may be used. A given `noise`
    is kept whatever it costs in accuracy, so that the bounds of two parameter sets can be compared.
    """

    def __init__(
        self,
        process: Process,
        schedule: Schedule,
        accuracy: float,
        effort: int = 1,
        noise: float | None = None,
    ) -> None:
        self.process, self.schedule, self.accuracy = process, schedule, accuracy
        self._dynamics = process.dynamics()
        self._loads = signal_loads(process, schedule)
        self.centre, self.deviation, *_ = cumulants(process, schedule)
        if not LEAST_DEVIATION < self.deviation < math.inf:
            raise NoSpectrumError
        last = self._with_price(len(self._loads.knots) - 1 - bool(self._loads.seed))
        self._choose_contour(last)
        model = process.models.model
        cheap = isinstance(model, Levy) or (model.step is not None and not schedule.density)
        self._choose_frequencies(effort * (32 if cheap else 16), noise)
        self._terms: dict[float, tuple[Complexes, float]] = {0.0: self.plain}
        self.final = self.plain if not schedule.payoff.needs_final else self._transform(last)
        self.times, self.weights = schedule.quadrature(process.market, self._piece())
        self.offset = self._offset()

    @cached_property
    def geometric(self) -> tuple[Complexes, float]:
        """Under the measure of G."""
        return self._transform(signal_loads(self.process, self.schedule, 1.0))

    def arithmetic(self, amounts: Floats) -> tuple[Complexes, float]:
        """The sum of the transforms under the measure of each of `times`, which is smooth in time up to a roll."""
        ahead = self.times > 0
        today, times, amounts = amounts[~ahead].sum(), self.times[ahead], amounts[ahead]
        values, error = today * self.plain[0], today * self.plain[1]
        futures = self.process.underlying.forward_times(times) if self.process.reads_future else np.zeros(times.size)
        for future in np.unique(futures):
            part, part_error = self._smooth_sum(times[futures == future], amounts[futures == future])
            values, error = values + part, error + part_error
        return values, error

    def _smooth_sum(self, times: Floats, amounts: Floats) -> tuple[Complexes, float]:
        for nodes in self._node_sets(times):
            terms, errors = (np.array(part) for part in zip(*map(self._term, nodes), strict=True))
            shares, truncation = amounts, 0.0
            if nodes is not times:
                shares, change = _interpolating_rule(nodes, times, amounts)
                truncation = (abs(np.einsum("m,mn->n", change, terms)) * self._reach).sum()
            if truncation <= 4 * self.accuracy * amounts.sum():
                break
        return np.einsum("m,mn->n", shares, terms), (abs(shares) * errors).sum() + truncation

    def _node_sets(self, times: Floats) -> Iterator[Floats]:
        """Ever more of Chebyshev's extreme points, which nest. Discrete fixings give their nearest, and at last all."""
        continuous = self.schedule.density > 0
        start, end = self.schedule.window if continuous else (times[0], times[-1])
        for count in _NODE_COUNTS:
            ideal = start + (end - start) * np.round(0.5 - 0.5 * np.cos(np.pi * np.arange(count) / (count - 1)), 12)
            if continuous:
                yield ideal
                continue
            nearest = np.unique(np.searchsorted(0.5 * (times[1:] + times[:-1]), ideal))
            if times.size > _MOST_FIXINGS:
                yield times[np.union1d(nearest, [times.size // 2]) if nearest.size < 3 else nearest]
            elif 1.3 * count < times.size and nearest.size >= 0.8 * count:
                yield times[nearest]
        if not continuous and times.size <= _MOST_FIXINGS:
            yield times

    def _loads_at(self, time: float) -> Loads:
        if not self.schedule.density:
            return self._with_price(int(np.searchsorted(self.schedule.times, time)))
        start, end = self.schedule.window
        loads = signal_loads(self.process, self.schedule, edges=np.array([start, min(time, end), end]))
        loads.knots[1, AT] = 1.0
        return loads

    def _with_price(self, knot: int) -> Loads:
        knots = self._loads.knots.copy()
        knots[knot, AT] += 1.0
        return self._loads._replace(knots=knots)

    def _piece(self) -> float:
        start, end = self.schedule.window
        return min(self.process.smooth_span(self.schedule), (end - start) / 6) if self.schedule.density else 0

    def _offset(self) -> float:
        """Paths measure each price against its mean, so their signal is Y less this."""
        times = np.append(self.times, self.schedule.maturity)
        means = self.process.state_mean(self.process.underlying.deliveries(times))[0]
        of_average = float((means[:-1] * self.weights).sum())
        return of_average if not self.schedule.payoff.needs_final else means[-1] - of_average

    def _moments(self, loads: Loads, sign: float) -> tuple[Floats, Floats]:
        """Orders s whose moments exist, and log E exp(sign·s·(Y − centre)). A fixed step keeps an explosion cheap."""
        step = min(loads.knots[-1, TIME] / 12, 0.5 * self.process.smooth_span(self.schedule))
        orders = np.append(0.0, 6 / self.deviation * _RUNGS)
        for _ in range(4 if sign > 0 else 1):
            (logs,), (errors,) = log_transform(self._dynamics, loads, sign * orders + 0j, 1e-2, step)
            logs = logs.real - logs[0].real - sign * orders * self.centre + 4 * errors
            usable = (errors < 0.3) & (logs > -2 - orders * self.deviation**2) & (logs < 100) & (orders > 0)
            if usable.any():
                break
            orders, step = orders / 20, step / 8  # the equations may be stiffer than the parameters suggest
        return orders[usable], np.maximum(logs[usable], 0.0)

    def _choose_contour(self, last: Loads) -> None:
        """The right tail is heaviest under the measure of the last price, and the left tail under the plain one."""
        rises, rise_logs = self._moments(last, 1.0)
        falls, fall_logs = self._moments(self._loads, -1.0)
        if not rises.size:
            raise NoSpectrumError
        depth = 1.5 - math.log(self.accuracy)
        heavy = max(_FARTHEST, 6 * self.deviation)
        self.low = -((depth - 2 + fall_logs) / falls).min(initial=heavy)
        high = (depth - 2 + rise_logs) / rises
        self.high, order = high.min(), rises[high.argmin()]
        self.damping = min(-2 / self.low, 0.4 * order)
        steep = rises > 1.5 * self.damping
        right = ((depth + rise_logs - rises * self.low)[steep] / (rises[steep] - self.damping)).min()
        left = ((depth + fall_logs + falls * self.high) / (falls + self.damping)).min(initial=depth / self.damping)
        self.period = float(max(left, right, self.high - self.low))

    def _choose_frequencies(self, most_bands: int, noise: float | None) -> None:
        """Add bands until the transform has died away. The first lane of a sweep is z = 0, which gives its scale."""
        lanes = usable_lanes.py_func(self._loads)  # type: ignore[attr-defined]
        z = self.damping + 2j * np.pi / self.period * (np.arange(most_bands * lanes) - 0.5)
        z[0] = 0.0
        models = self.process.models
        changes = models.model.envelope()
        rippling = any(np.any(models.columns[key] != value) for key, value in changes.items())
        envelope = models.with_columns(changes).dynamics(self.process.market.spot) if rippling else None
        small = 0.3 * self.accuracy
        logs, errors, count, height = np.empty(z.size, complex), np.empty(z.size), 0, 1.0
        while count < z.size and height > small:
            band = slice(count, min(count + lanes * (1 + count // (4 * lanes)), z.size))
            allowed = min(0.5 * self.accuracy / height, 1e-3)
            (logs[band],), (errors[band],) = log_transform(self._dynamics, self._loads, z[band], allowed)
            count = band.stop
            ends = slice(count - 8, count)
            height = math.exp((logs[ends] - logs[0] - self.centre * z[ends]).real.max())
            if envelope and (height <= small or count == z.size):  # the transform may yet revive
                probes = np.array([self.damping, z[count - 1]])
                level, far = log_transform(envelope, self._loads, probes, 1e-2)[0][0].real
                height = max(height, 3 * math.exp(far - level))
            height *= math.exp(-0.5 * ((noise or 0.0) * z[count - 1].imag) ** 2)
        if math.isnan(height):
            raise NoSpectrumError
        self.noise = noise or 0.0
        if noise is None and height > small:
            self.noise = math.sqrt(2 * math.log(height / small)) / z[count - 1].imag
            height = small
        self._z, self.z, self._height = z[:count], z[1:count], height
        self._reach = 2 / (self.period * abs(self.z))
        self.plain = self._normalised(logs[:count], errors[:count])
        moduli = np.maximum.accumulate(abs(self.plain[0])[::-1])[::-1]
        self._allowed = np.clip(0.5 * self.accuracy / (np.append(1.0, moduli) + 1e-300), 1e-13, 1e-3)

    def _term(self, time: float) -> tuple[Complexes, float]:
        if time not in self._terms:
            self._terms[time] = self._transform(self._loads_at(time))
        return self._terms[time]

    def _transform(self, loads: Loads) -> tuple[Complexes, float]:
        (logs,), (errors,) = log_transform(self._dynamics, loads, self._z, self._allowed)
        return self._normalised(logs, errors)

    def _normalised(self, logs: Complexes, errors: Floats) -> tuple[Complexes, float]:
        """The values, and what the solver and the missing frequencies can do to a probability."""
        values = np.exp(logs[1:] - logs[0] + self.z * (0.5 * self.noise**2 * self.z - self.centre))
        moduli = abs(values)
        error = (moduli * self._reach * (errors[1:] + errors[0])).sum() + 0.5 * max(moduli[-8:].max(), self._height)
        if not math.isfinite(error):
            raise NoSpectrumError
        return values, float(error)


def _interpolating_rule(nodes: Floats, times: Floats, amounts: Floats) -> tuple[Floats, Floats]:
    """Weights on `nodes` that sum a polynomial as `amounts` do on `times`, and their change if one node is dropped."""
    middle, half = 0.5 * (nodes[-1] + nodes[0]), 0.5 * (nodes[-1] - nodes[0])
    sums = np.einsum("j,jd->d", amounts, chebvander((times - middle) / half, nodes.size - 1))
    inverse = np.linalg.inv(chebvander((nodes - middle) / half, nodes.size - 1))
    shares = np.einsum("d,dm->m", sums, inverse)
    # The last row of the inverse is the highest coefficient, which is blind to every lower degree.
    return shares, np.sort(abs(shares / inverse[-1]))[-2] * inverse[-1]
