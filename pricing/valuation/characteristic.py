"""The law behind a price: the characteristic function and the cumulants of the variable that has a transform."""

import math
from bisect import bisect_left
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..affine.process import Gaussian, process_of
from ..affine.sweep import Complexes
from ..contracts.asian import Asian
from ..contracts.payoff import Average, Payoff
from ..contracts.resolve import resolve
from ..contracts.schedule import Schedule
from ..engines.clock import check_pillars, retimed
from ..engines.gaussian.fixings import coarsened, fixings_of
from ..engines.gaussian.formulas import geometric_law
from ..inputs.errors import InputError
from ..inputs.values import Flags, Floats, count, shown
from ..market.market import Market
from ..models import Model, ModelSet
from .law import MAX_ORDER, ROUGH, Law, LogTransform, affine_law
from .quote import check_terms

_ALLOWED = 1e-12  # in the logarithm of the transform
_CELLS = 256  # that stand for a window where only discrete fixings can be taken; then twice as many


def characteristic_function(model: Model, contract: Asian, market: Market, u: ArrayLike) -> Complexes:
    """E exp(iuY), where Y is the logarithm of a contract's geometric average, or of the final price if it has none.

    Under `SquareRootJump` and `Bachelier`, and for the variance, Y is the arithmetic average or the final value itself.
    The other average has no such formula, and is refused.

    Args:
        model: A model with its parameters. `BlackFutures` takes its volatilities at the money.
        contract: The option. Its strike and its strike type play no part.
        market: The spot, the rates and any curves or volatilities.
        u: Real or complex numbers, in an array of any shape. The result is NaN where E exp(−Y·Im u) is infinite.

    Example:
        >>> option, market = Asian(strike=100, maturity=1, average="none"), Market(spot=100, rate=0.05)
        >>> characteristic_function(Heston.example(), option, market, [0, -1j]).real.round(4)  # 1 and the forward
        array([  1.    , 105.1271])
    """
    law, z = _law_of(model, contract, market), 1j * _frequencies(u)
    points, values = z.ravel(), np.full(z.size, complex(math.nan, math.nan))
    wanted = np.flatnonzero(_in_strip(law.transform, points.real))
    wanted = wanted[np.argsort(abs(points[wanted]))]  # neighbours share their steps, and higher frequencies need more
    logs = law.transform(points[wanted], _ALLOWED)
    if np.isnan(logs).any():
        largest = abs(points[wanted][np.isnan(logs)]).max()
        raise InputError(f"u reaches {largest:g}, where the equations of {model.name} cannot be solved; give less")
    with np.errstate(over="ignore", invalid="ignore"):
        values[wanted] = np.exp(logs + law.level * points[wanted])
    return values.reshape(z.shape)


def cumulants(model: Model, contract: Asian, market: Market, order: int = 4) -> Floats:
    """The first cumulants of the Y of `characteristic_function`, from its mean on; NaN where one does not exist.

    Args:
        model: A model with its parameters. `BlackFutures` takes its volatilities at the money.
        contract: The option. Its strike and its strike type play no part.
        market: The spot, the rates and any curves or volatilities.
        order: How many are wanted, up to 12.

    Example:
        >>> cumulants(BlackScholes(sigma=0.2), Asian(strike=1, maturity=1, average="none"), Market(spot=1)).round(6)
        array([-0.02,  0.04,  0.  ,  0.  ])
    """
    return _law_of(model, contract, market).cumulants(count("order", order, 1, MAX_ORDER))


def _law_of(model: Model, contract: Asian, market: Market) -> Law:
    models = ModelSet.of(model)
    check_terms(contract, market)
    schedule = resolve(contract, market)._replace(payoff=Payoff.FIXED)
    process = process_of(models, market, schedule.underlying)
    process.check(schedule)
    linear = not process.model.lognormal if isinstance(process, Gaussian) else process.linear
    if schedule.average is (Average.GEOMETRIC if linear else Average.ARITHMETIC):
        problem = f"this {contract.average} average has no characteristic function in closed form under {model.name}"
        other = "arithmetic" if linear else "geometric"
        raise InputError(f'{problem}; set contract.average to "{other}" or "none", or use simulate')
    if not schedule.last_time:
        today = process.mean(schedule.times)[0]
        return _normal(float(schedule.known + (today if linear else np.log(today)) @ schedule.weights), 0.0)
    if isinstance(process, Gaussian):
        if schedule.density:
            return _limit(lambda cells: _gaussian_law(process, coarsened(process, schedule, cells)))
        return _gaussian_law(process, schedule)
    if not process.needs_clock:
        return affine_law(process, schedule)
    check_pillars(market, schedule)
    if schedule.density:
        return _limit(lambda cells: affine_law(*retimed(process, schedule, cells)))
    return affine_law(*retimed(process, schedule))


def _gaussian_law(process: Gaussian, schedule: Schedule) -> Law:
    fixings = fixings_of(process.model, process, schedule, at_the_money=True)
    if process.model.lognormal:
        mean, variance = (part.item() for part in geometric_law(schedule, fixings))
        return _normal(math.log(mean) - variance / 2, variance)
    variance = fixings.noise.variance_of(fixings.weights).item()
    return _normal(schedule.known + float(fixings.weights @ fixings.forwards), variance)


def _normal(mean: float, variance: float) -> Law:
    return Law(mean, lambda z, _allowed: variance / 2 * z * z, math.sqrt(variance) or 1.0)


def _limit(of_cells: Callable[[int], Law]) -> Law:
    """A window's law, by Richardson's extrapolation from midpoints that err like 1/cells²."""
    coarse, fine = of_cells(_CELLS), of_cells(2 * _CELLS)
    return Law(
        (4 * fine.level - coarse.level) / 3,
        lambda z, allowed: (4 * fine.transform(z, allowed) - coarse.transform(z, allowed)) / 3,
        fine.size,
    )


def _frequencies(u: ArrayLike) -> Complexes:
    try:
        values = np.asarray(u)
    except ValueError:  # rows of unequal length
        values = np.asarray(None)
    if values.dtype.kind not in "iufc" or not np.isfinite(values).all():
        raise InputError(f"u is {shown(u)}; give finite real or complex numbers")
    return values.astype(complex)


def _in_strip(transform: LogTransform, powers: Floats) -> Flags:
    """Where E exp(power·Y) is finite, which is an interval about 0. Beyond it a formula may still give a number."""

    def is_infinite(power: float) -> bool:
        return not np.isfinite(transform(np.array([power], complex), ROUGH)[0])

    inside: Flags = powers == 0
    for sign in (-1, 1):
        outwards = sign * np.unique(sign * powers[sign * powers > 0])
        inside |= np.isin(powers, outwards[: bisect_left(outwards.tolist(), True, key=is_infinite)])
    return inside
