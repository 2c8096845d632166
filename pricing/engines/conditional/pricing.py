"""From the time values of a basket to a contract's prices, Greeks and density, for one parameter set."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asiangrid.pricing.affine.process import Process
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.values import Floats

from ..interface import Outputs
from .basket import terms_of
from .solver import Discretisation, Solver
from .spectra import Sweeps

_PROBE_STEPS = 12  # over a contract's life
_ROUNDING = 1e-14
_SIDES = np.array([[0.0], [-1.0], [1.0]])
_DIFFERENCE_SHARE = 1e-4  # of a derivative, which the length of its step may cost
_STEEPEST_POWER = 6.0  # of a parameter, as which an error may grow: that of the gap goes as the volatility's fifth


class TimeValues(NamedTuple):
    """Undiscounted."""

    values: Floats
    errors: Floats
    ripples: Floats
    """The part of the errors that varies as fast as the highest frequency."""


class Exchange(NamedTuple):
    """max(size·L − level, 0), by strike: the call if the strike is fixed, and the put if it floats."""

    process: Process
    schedule: Schedule
    size: Floats
    level: Floats
    solver: Solver | None
    """None if L is 1."""

    @classmethod
    def of(
        cls,
        process: Process,
        schedule: Schedule,
        tolerance: float,
        held: Discretisation | None = None,
        factor: float = 1.0,
    ) -> "Exchange":
        """`tolerance` is a fraction of the process's scale. `factor` moves the spot and the curve, as delta does."""
        basket, mean, settled, final = terms_of(process, schedule, factor)
        if schedule.payoff.strike_is_ratio:
            size, level = schedule.strikes * mean, final - schedule.strikes * settled
        else:
            size, level = np.full(schedule.strikes.size, mean), schedule.strikes - settled
        if basket is None:
            return cls(process, schedule, size, level, None)
        code, rows = process.dynamics()
        step = min(schedule.last_time / _PROBE_STEPS, 0.5 * process.smooth_span(schedule))
        relative = tolerance * process.scale / (schedule.discount * mean)
        return cls(
            process,
            schedule,
            size,
            level,
            Solver(Sweeps((code.rates, code.step, code.factors), rows[0], basket, step), relative, held),
        )

    @property
    def discretisation(self) -> Discretisation | None:
        """What to hold while an input moves; None if there is nothing."""
        return self.solver.discretisation if self.solver else None

    @property
    def step(self) -> float:
        """A relative move of the forwards that is short beside the finest feature of the law."""
        return self.discretisation.strike_step if self.discretisation else 1e-6

    def time_values(self, size: Floats, level: Floats) -> TimeValues:
        """For any sizes and levels of one shape."""
        if self.solver is None:
            return TimeValues(*np.zeros((3, *size.shape)))
        uncertain = (size > 0) & (level > 0)
        found = self.solver.time_values(np.where(uncertain, level / size, 1.0).ravel())
        found = found.reshape(3, *size.shape) * (size * uncertain)
        return TimeValues(found[0], found[1], found[2])

    def error_in_strike(self, found: TimeValues, order: int) -> Floats:
        """That of a derivative of the present value by the log of level/size."""
        if (plan := self.discretisation) is None:
            return np.asarray(self.schedule.discount * found.errors / self.step**order)
        bandwidths = plan.bandwidths(np.fmax(self.level / self.size, 1e-300))
        # A series' ripples have its highest frequency, but die away from the features that cause them.
        errors = bandwidths * (
            found.errors * bandwidths ** (order - 1) + found.ripples / 3 * plan.frequencies.highest ** (order - 1)
        )
        return self.schedule.discount * errors

    def sides(self, of_basket: Floats, other: Floats) -> Floats:
        """Present values by [call or put, strike], from the side that receives the basket and the other."""
        floating = self.schedule.payoff.strike_is_ratio
        return self.schedule.discount * np.array([other, of_basket] if floating else [of_basket, other])

    def prices(self, time_values: Floats) -> Floats:
        gain = self.size - self.level
        received = np.maximum(gain, 0.0)
        return self.sides(received + time_values, received - gain + time_values)

    def smooth_prices(self) -> Floats:
        """These may lie a little below the intrinsic value, since to clip them would put a kink in a difference."""
        return self.prices(self.time_values(self.size, self.level).values)


def outputs_of(exchange: Exchange, tolerance: float, greeks: bool) -> tuple[Outputs, TimeValues]:
    """`price` and `error`, and if wanted `delta`, `gamma` and theirs, by [call or put, strike]."""
    process, schedule, size, level, _ = exchange
    step, outputs = exchange.step, {}
    if not greeks:
        found = exchange.time_values(size, level)
    elif _scales_as_one(process, schedule):  # then a moved spot is a moved strike, which the same pass prices
        fixed = 0.0 if schedule.payoff.strike_is_ratio else schedule.strikes - schedule.known
        sizes, levels = size * (1 + step * _SIDES), level + (level - fixed) * step * _SIDES
        moved = exchange.time_values(sizes, levels)
        found = TimeValues(*(rows[0] for rows in moved))
        outputs = _greeks(exchange, found, np.array([sizes, levels, moved.values]), is_linear=True)
    else:
        found = exchange.time_values(size, level)
        sides = [Exchange.of(process, schedule, tolerance, exchange.discretisation, 1 + way * step) for way in (-1, 1)]
        rows = [(one.size, one.level, one.time_values(one.size, one.level).values) for one in sides]
        outputs = _greeks(exchange, found, np.stack([(size, level, found.values), *rows], axis=1), is_linear=False)
    outputs["price"] = exchange.prices(np.maximum(found.values, 0.0))
    outputs["error"] = schedule.discount * (found.errors + _ROUNDING * (abs(size) + abs(level)))
    return outputs, found


def _scales_as_one(process: Process, schedule: Schedule) -> bool:
    """Whether all amounts of the basket move in proportion to the spot."""
    has_past = schedule.payoff.strike_is_ratio and schedule.known
    return not has_past and bool((process.elasticity(np.array([schedule.last_time])) == 1).all())


def _greeks(exchange: Exchange, found: TimeValues, table: Floats, is_linear: bool) -> Outputs:
    """From sizes, levels and time values, each at the spot, a step below it and a step above.

    The differences are those of the side that is out of the money, which has less rounding.
    """
    (sizes, levels, time_values), spot = table, exchange.process.market.spot
    move, gains = exchange.step * spot, sizes - levels
    in_money = gains[0] > 0

    def derivatives(rows: Floats) -> tuple[Floats, Floats]:
        return (rows[2] - rows[1]) / (2 * move), (rows[2] - 2 * rows[0] + rows[1]) / move**2

    def on_both_sides(of_cheaper: Floats, of_gain: Floats) -> Floats:
        return exchange.sides(of_cheaper + in_money * of_gain, of_cheaper - ~in_money * of_gain)

    slope, curvature = derivatives(time_values + np.maximum(np.where(in_money, -gains, gains), 0.0))
    gain_slope, gain_curvature = derivatives(gains)
    if is_linear:  # the payoff is then convex in the spot
        curvature, gain_curvature = np.maximum(curvature, 0.0), 0 * gain_curvature
    # How fast the spot moves the strike of the basket; and, if it moves the weights, the law itself.
    speed = np.nan_to_num(abs(derivatives(np.log(levels / sizes))[0])) + (not is_linear) / spot
    errors = [exchange.error_in_strike(found, order) * speed**order for order in (1, 2)]
    return {
        "delta": on_both_sides(slope, gain_slope),
        "gamma": on_both_sides(curvature, gain_curvature),
        "delta_error": errors[0] + found.errors / spot + _DIFFERENCE_SHARE * (abs(slope) + abs(gain_slope)),
        "gamma_error": errors[1] + errors[0] / spot + 10 * _DIFFERENCE_SHARE * abs(curvature),
    }


class Bumped(NamedTuple):
    """A derivative is the sum over two of these of weight·(its price − price)."""

    process: Process
    schedule: Schedule
    weight: float


def derivative(
    centre: Exchange, found: TimeValues, bumped: Sequence[Bumped], usual_size: float, tolerance: float
) -> tuple[Floats, Floats]:
    """By an input of this size, on one discretisation; and its error."""
    held, rest = centre.discretisation, -sum(bump.weight for bump in bumped)
    if abs(rest) > 1e-6 * abs(bumped[0].weight):
        # At the edge of a domain the law may gain a tail, as from the first jumps, so the farther bump sets the range.
        farthest = Exchange.of(bumped[1].process, bumped[1].schedule, tolerance)
        farthest.smooth_prices()
        held, bumped = farthest.discretisation, [*bumped, Bumped(centre.process, centre.schedule, rest)]
    value, speed = np.zeros((2, centre.size.size)), np.zeros(centre.size.size)
    for process, schedule, weight in bumped:
        moved = Exchange.of(process, schedule, tolerance, held)
        value += weight * moved.smooth_prices()
        speed += weight * np.log(moved.level / moved.size)
    of_law = _STEEPEST_POWER / usual_size * centre.schedule.discount * found.errors
    of_strike = np.nan_to_num(abs(speed)) * centre.error_in_strike(found, 1)
    return value, of_law + of_strike + _DIFFERENCE_SHARE * abs(value)


def density_of(exchange: Exchange) -> Floats:
    """The second derivative of a fixed-strike call by its strike."""
    moves = exchange.step * abs(exchange.level) + 1e-300
    levels = exchange.level + moves * _SIDES
    gains = exchange.size - levels
    values = exchange.time_values(exchange.size + 0 * levels, levels).values
    values += np.maximum(np.where(gains[0] > 0, -gains, gains), 0.0)
    return np.asarray((values[2] - 2 * values[0] + values[1]) / moves / moves)
