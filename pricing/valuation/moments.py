"""Exact moments of the average, and the model's futures curve."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..affine.averages import expected_average, geometric_moment
from ..affine.process import Gaussian, Process, process_of
from ..affine.sweep import levy_exponents
from ..contracts.asian import Asian
from ..contracts.payoff import Average, Payoff
from ..contracts.resolve import resolve
from ..contracts.schedule import Schedule
from ..contracts.underlying import Spot
from ..engines.clock import check_pillars, retimed
from ..engines.gaussian.outputs import gaussian_moments
from ..inputs.errors import InputError
from ..inputs.values import Floats, count
from ..market.market import Market
from ..models import Model, ModelSet
from .law import MAX_ORDER, affine_law


def futures_curve(model: Model, market: Market, deliveries: ArrayLike) -> Floats:
    """Today's futures prices, which are the expected prices.

    Args:
        model: The model whose own curve is wanted.
        market: The spot and the rates. If it has a forward curve, the prices are that curve's.
        deliveries: Years, tenors or dates.

    Example:
        >>> futures_curve(FourFactor.example(), Market(spot=70), ["3M", "1Y"]).round(1)
        array([68.1, 63. ])
    """
    listed = np.array(deliveries, dtype=None if isinstance(deliveries, np.ndarray) else object)
    years = np.array([market.years("a delivery", moment) for moment in listed.flat], dtype=float)
    if years.size and years.min() < 0:
        raise InputError(f"a delivery is {listed.flat[years.argmin()]}, in the past; give times from today on")
    return process_of(ModelSet.of(model), market, Spot()).mean(years).reshape(listed.shape)


def moments(model: Model, contract: Asian, market: Market, orders: ArrayLike = (1, 2, 3, 4)) -> Floats:
    """E[A^m], where A is a contract's average; inf where it does not exist.

    Args:
        model: Beyond the mean, an arithmetic average needs a Lévy model, `square_root_jump`, or the variance as its
            underlying. A geometric one needs a log-price. `BlackFutures` and `Bachelier` give two moments.
        contract: The option. Its strike plays no part.
        market: The spot, the rates and any curves.
        orders: The whole numbers m, up to 12.

    Example:
        >>> moments(BlackScholes(sigma=0.2), Asian(strike=1, maturity=1, fixings=12), Market(spot=1), [1, 2]).round(4)
        array([1.    , 1.0152])
    """
    schedule = resolve(contract, market)._replace(payoff=Payoff.FIXED)
    process = process_of(ModelSet.of(model), market, schedule.underlying)
    process.check(schedule)
    if process.needs_clock and schedule.last_time:
        check_pillars(market, schedule)
        process, schedule = retimed(process, schedule, 512)
    listed = np.array(orders, dtype=object)
    wanted = [count("an entry of orders", order, 0, MAX_ORDER) for order in listed.flat]
    highest, is_sum = max(wanted, default=0), schedule.average is not Average.GEOMETRIC
    if process.has_transform(schedule) and not process.linear:
        values = np.array([geometric_moment(process, schedule, order)[0] for order in range(highest + 1)])
    elif is_sum and highest <= 1:
        values = np.array([1.0, expected_average(process, schedule)[0]])
    elif isinstance(process, Gaussian) and highest <= 2:
        mean, ratio = (part[0, 0] for part in gaussian_moments(process, schedule, at_the_money=True))
        raw = np.array([1.0, mean, mean**2 * ratio])
        values = np.array([_shifted(raw, schedule.known * is_sum, order) for order in range(3)])
    elif is_sum and (process.linear or model.has_iid_returns()):
        future = (factor_moments if process.linear else _of_levy)(process, schedule, highest)
        values = np.array([_shifted(future, schedule.known, order) for order in range(highest + 1)])
    else:
        raise InputError(f"this {contract.average} average has no exact moments under {model.name}; use simulate")
    return values[wanted].reshape(listed.shape)


def _shifted(raw: Floats, shift: float, order: int) -> float:
    """E[(shift + Y)^order] from the moments of Y."""
    if raw[order] == np.inf:
        return math.inf
    return math.fsum(math.comb(order, j) * shift ** (order - j) * raw[j] for j in range(order + 1))


def _of_levy(process: Process, schedule: Schedule, highest: int) -> Floats:
    """From the last fixing back, the moments of L = weight·forward + e^Z·(the L of the later fixings)."""
    orders = np.arange(highest + 1).astype(complex)
    rates = levy_exponents(process.models, orders)[0].real if schedule.last_time else np.zeros(highest + 1)
    size = int(np.isfinite(rates).sum())
    powers = np.arange(size)
    rates = rates[:size] - powers * (rates[1] if size > 1 else 0.0)  # the forwards already hold any drift
    values = np.zeros(size)
    values[0] = 1.0
    with np.errstate(over="ignore", invalid="ignore"):
        if schedule.density:
            values = _over_window(process, schedule, rates, values)
        else:
            gaps = np.subtract.outer(powers, powers).clip(0)
            binomials = np.array([[math.comb(m, j) for j in powers] for m in powers], dtype=float)
            amounts = schedule.weights * process.mean(schedule.times)[0]
            for amount, span in zip(amounts[::-1], np.diff(schedule.times, prepend=0.0)[::-1], strict=True):
                values = np.exp(rates * span) * np.where(binomials > 0, binomials * amount**gaps * values, 0.0).sum(1)
    return np.append(np.where(np.isnan(values), np.inf, values), np.full(highest + 1 - size, np.inf))


def _over_window(process: Process, schedule: Schedule, rates: Floats, values: Floats) -> Floats:
    """Where the forward is an exponential, the moments of L over it solve a linear equation with constant terms."""
    from scipy.linalg import expm  # slow to import

    powers, edges = np.arange(rates.size), schedule.pieces(process.market)
    for start, end in zip(edges[-2::-1], edges[:0:-1], strict=True):
        span = end - start
        early, late = process.mean(start + span * np.array([0.25, 0.75]))[0]
        carry = 2 * math.log(late / early) / span
        first, last = (schedule.density * early * math.exp(carry * span * offset) for offset in (-0.25, 0.75))
        generator = np.diag(rates + carry * powers) + np.diag(powers[1:], -1)
        values = first**powers * (expm(generator * span) @ (values / last**powers))
    return values * np.exp(rates * float(edges[0]))


def factor_moments(process: Process, schedule: Schedule, highest: int) -> Floats:
    """Those of the fixings to come, from their cumulants."""
    cumulants = [0.0, *affine_law(process, schedule._replace(known=0.0)).cumulants(max(highest, 1))]
    raw = [1.0]
    for m in range(1, highest + 1):
        raw.append(sum(math.comb(m - 1, j) * cumulants[m - j] * raw[j] for j in range(m)))
    return np.array(raw)
