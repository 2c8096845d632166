"""Exact moments of the average, and the model's futures curve."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..contracts.asian import Asian
from ..contracts.schedule import Schedule, resolve
from ..engines.choice import choose_method
from ..engines.transform.engine import linear_loads, loads_of, log_average_level
from ..inputs.errors import InputError
from ..inputs.values import Floats, count
from ..kernels.lanes import P
from ..market.market import Market
from ..models import Model, ModelSet
from ..models.base import has_independent_increments
from ..models.sets import SIZE
from .forwards import expected_price, expected_underlying, is_linear, smooth_span
from .sweep import Loads, log_transform

MAX_ORDER = 12


def futures_curve(model: Model, market: Market, deliveries: ArrayLike) -> Floats:
    """Today's futures price, which is the expected price, for each delivery: years, tenors or dates."""
    listed = np.array(deliveries, dtype=None if isinstance(deliveries, np.ndarray) else object)
    years = np.array([market.years("a delivery", moment) for moment in listed.flat], dtype=float)
    if years.size and years.min() < 0:
        raise InputError(f"a delivery is {listed.flat[years.argmin()]}, in the past; give times from today on")
    return expected_price(ModelSet.of(model), market, years).reshape(listed.shape)


def moments(model: Model, contract: Asian, market: Market, orders: ArrayLike = (1, 2, 3, 4)) -> Floats:
    """E[A^m] for each whole m in `orders`, where A is the contract's average; inf where it does not exist.

    The strike plays no part. Beyond the mean, an arithmetic average needs a Lévy model, `square_root_jump`, or the
    variance as its underlying; a geometric one needs a log-price.
    """
    models = ModelSet.of(model)
    schedule = resolve(contract, market)._replace(strike_type="fixed")
    choose_method(model, schedule, market, "auto")
    listed = np.array(orders, dtype=object)
    wanted = [count("an entry of orders", order, 0, MAX_ORDER) for order in listed.flat]
    highest = max(wanted, default=0)
    linear = is_linear(models, schedule)
    if schedule.average != "arithmetic" and not linear:
        values = np.array([_geometric(models, schedule, market, order)[0] for order in range(highest + 1)])
    elif schedule.average != "geometric" and highest <= 1:
        values = np.array([1.0, expected_average(models, schedule, market)[0]])
    elif schedule.average != "geometric" and (linear or has_independent_increments(model)):
        future = (_of_factor if linear else _of_levy)(models, schedule, market, highest)
        values = np.array([_shifted(future, schedule.known, order) for order in range(highest + 1)])
    else:
        raise InputError(f"this {contract.average} average has no exact moments under {model.name}; use simulate")
    return values[wanted].reshape(listed.shape)


def expected_average(models: ModelSet, schedule: Schedule, market: Market) -> Floats:
    """E[A] for each set; NaN for the geometric average of a factor, which has no transform."""
    if schedule.average != "geometric":
        nodes, weights = schedule.quadrature(market, smooth_span(models, schedule, market))
        return schedule.known + expected_underlying(models, schedule, market, nodes) @ weights
    if not is_linear(models, schedule):
        return _geometric(models, schedule, market, 1)
    if schedule.density or schedule.times.any():
        return np.full(len(models), np.nan)
    today = expected_underlying(models, schedule, market, schedule.times)
    product: Floats = math.exp(schedule.known) * np.prod(today**schedule.weights, axis=1)
    return product


def levy_exponent(models: ModelSet, z: Floats) -> Floats:
    """F(z) of one Lévy model at real z; inf where that moment does not exist."""
    year = Loads(np.array([[1.0, 0.0, 1.0, 0.0, 0.0]]), P, 0.0)
    values = log_transform(models.dynamics(1.0), year, z.astype(complex))[0][0].real
    return np.where(np.isnan(values), np.inf, values)


def _geometric(models: ModelSet, schedule: Schedule, market: Market, order: int) -> Floats:
    loads = loads_of(models, schedule, (0.0, 1.0))
    logs = log_transform(models.dynamics(market.spot), loads, np.array([order], complex))[0][:, 0].real
    with np.errstate(over="ignore"):
        return np.exp(np.where(np.isnan(logs), np.inf, logs) + order * log_average_level(models, schedule, market))


def _shifted(raw: Floats, shift: float, order: int) -> float:
    """E[(shift + Y)^order] from the moments of Y."""
    if raw[order] == np.inf:
        return math.inf
    return math.fsum(math.comb(order, j) * shift ** (order - j) * raw[j] for j in range(order + 1))


def _of_levy(models: ModelSet, schedule: Schedule, market: Market, highest: int) -> Floats:
    """From the last fixing back, the moments of L = weight·forward + e^Z·(the L of the later fixings)."""
    rates = levy_exponent(models, np.arange(highest + 1.0)) if schedule.last_time else np.zeros(highest + 1)
    size = int(np.isfinite(rates).sum())
    powers = np.arange(size)
    rates = rates[:size] - powers * (rates[1] if size > 1 else 0.0)  # the forwards already hold any drift
    values = np.zeros(size)
    values[0] = 1.0
    with np.errstate(over="ignore", invalid="ignore"):
        if schedule.density:
            values = _over_window(models, schedule, market, rates, values)
        else:
            gaps = np.subtract.outer(powers, powers).clip(0)
            binomials = np.array([[math.comb(m, j) for j in powers] for m in powers], dtype=float)
            amounts = schedule.weights * expected_underlying(models, schedule, market, schedule.times)[0]
            for amount, span in zip(amounts[::-1], np.diff(schedule.times, prepend=0.0)[::-1], strict=True):
                values = np.exp(rates * span) * np.where(binomials > 0, binomials * amount**gaps * values, 0.0).sum(1)
    return np.append(np.where(np.isnan(values), np.inf, values), np.full(highest + 1 - size, np.inf))


def _over_window(models: ModelSet, schedule: Schedule, market: Market, rates: Floats, values: Floats) -> Floats:
    """Where the forward is an exponential, the moments of L over it solve a linear equation with constant terms."""
    from scipy.linalg import expm  # slow to import

    powers, edges = np.arange(rates.size), schedule.pieces(market)
    for start, end in zip(edges[-2::-1], edges[:0:-1], strict=True):
        span = end - start
        early, late = expected_underlying(models, schedule, market, start + span * np.array([0.25, 0.75]))[0]
        carry = 2 * math.log(late / early) / span
        first, last = (schedule.density * early * math.exp(carry * span * offset) for offset in (-0.25, 0.75))
        generator = np.diag(rates + carry * powers) + np.diag(powers[1:], -1)
        values = first**powers * (expm(generator * span) @ (values / last**powers))
    return values * np.exp(rates * float(edges[0]))


def _of_factor(models: ModelSet, schedule: Schedule, market: Market, highest: int) -> Floats:
    """Taylor coefficients of the log-transform by Cauchy's formula, on a circle well inside its strip."""
    ((_, loads),) = linear_loads(models, schedule, market, 1.0, 0.0)
    dynamics = models.dynamics(market.spot)
    radius = 8 / (dynamics.rows[0, SIZE] + 1e-100)
    while radius > 1e-100 and np.isnan(log_transform(dynamics, loads, np.array([2 * radius], complex), 1e-4)[0]).any():
        radius /= 2
    circle = radius * np.exp(2j * np.pi * np.arange(64) / 64)
    taylor = np.fft.fft(log_transform(dynamics, loads, circle, 1e-13)[0][0]).real / circle.size
    cumulants = [taylor[m] * math.factorial(m) / radius**m for m in range(highest + 1)]
    raw = [1.0]
    for m in range(1, highest + 1):
        raw.append(sum(math.comb(m - 1, j) * cumulants[m - j] * raw[j] for j in range(m)))
    return np.array(raw)
