"""Outputs that no engine can give, as they move more than a model's inputs: the volatilities, the clock, or the day."""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..codes import Method
from ..contracts.ageing import aged
from ..contracts.schedule import Schedule
from ..engines.bumps import bumps, usual_size, value_of
from ..engines.differences import Derivative, Moved, differentiate, over_one_step
from ..inputs.values import Flags, Floats
from ..market.tomorrow import one_day, tomorrow
from .dispatch import Values, begin
from .request import Request

POINT = 0.01
_USUAL_VOL = 0.3
_TOLERANCE = 1e-11  # of the prices that are differenced
_LONG_STEP = 0.03  # of an input's size, where noise would drown a short one

Moves = Callable[[float], list[tuple[Request, Floats]]]
"""From a relative step to two moved requests, each with its offset by parameter set."""


def revalued(request: Request, values: Values) -> Values:
    """Those of the request's variables that are found here, with their errors."""
    found: dict[str, Derivative] = {}
    has_vols = request.market.volatility is not None
    for name in request.wanted:
        if name == "theta":
            found[name] = theta(request, values)
        elif name == "vega" and has_vols:
            found[name] = vega(request, values, 1.0)
        elif name.startswith("d_") and has_vols:
            found[name] = _by_key(request, values, name.removeprefix("d_"))
    pairs = (zip((name, f"{name}_error"), derivative, strict=True) for name, derivative in found.items())
    return {name: array for name, array in itertools.chain(*pairs) if name in values}


def vega(request: Request, values: Values, pillars: Floats | float) -> Derivative:
    """For one point at these pillars, which are marked with 1."""
    surface = request.market.surface

    def moves(step: float) -> list[tuple[Request, Floats]]:
        shifts = -step * _USUAL_VOL, step * _USUAL_VOL
        markets = (request.market.with_surface(surface.shifted(shift * pillars)) for shift in shifts)
        return [
            (replace(request, market=market), np.array([shift / POINT]))
            for market, shift in zip(markets, shifts, strict=True)
        ]

    return slope(request, values, moves, np.array([_USUAL_VOL / POINT]))


def _by_key(request: Request, values: Values, key: str) -> Derivative:
    def moves(step: float) -> list[tuple[Request, Floats]]:
        here = value_of(request.models, request.market, key)
        sides = bumps(request.models, request.market, key, step)
        return [
            (replace(request, models=it.models, market=it.market), value_of(it.models, it.market, key) - here)
            for it in sides
        ]

    return slope(request, values, moves, usual_size(request.models, request.market, key))


def slope(request: Request, values: Values, moves: Moves, sizes: Floats, order: int = 1) -> Derivative:
    """The first or second derivative along `moves`. `sizes` are what its steps are fractions of, by parameter set."""
    numerics = replace(request.numerics, tolerance=min(request.numerics.tolerance, _TOLERANCE))

    def priced(moved: Request, offset: Floats) -> Moved:
        found = begin(replace(moved, numerics=numerics, variables=())).run()
        return Moved(offset[:, None, None, None], found["price"], found["error"])

    def both(step: float, _: Flags | None = None) -> tuple[Moved, Moved]:
        first, second = itertools.starmap(priced, moves(step))
        return first, second

    simulated = values["method"] == Method.MONTE_CARLO
    exact = np.isfinite(values["price"]) & ~simulated
    result = np.full((2, *exact.shape), np.nan)
    centre = priced(request, np.zeros(1)) if exact.any() else Moved(np.zeros(1), values["price"], values["error"])
    if exact.any():
        negligible = request.numerics.tolerance * abs(request.market.spot) / sizes[:, None, None, None] ** order
        result[:] = differentiate(centre._replace(price=np.where(exact, centre.price, np.nan)), both, negligible, order)
    if simulated.any():
        result[:, simulated] = np.array(over_one_step(centre, *both(_LONG_STEP), order))[:, simulated]
    return Derivative(*result)


def theta(request: Request, values: Values) -> Derivative:
    """The price one day on, less today's."""
    months = request.months.request if request.has_strips else request
    later: Values = dict(zip(("price", "error"), np.full((2, *months.shape), np.nan), strict=True))
    priced = {index: route.schedule for index, route in enumerate(months.routes) if route.schedule}
    valid = np.flatnonzero(months.models.valid)
    shared = all(months.process(schedule).has_market_forwards for schedule in priced.values())
    for rows in ([valid] if shared else valid[:, None]) if priced and valid.size else ():
        own = months if months.models.single else replace(months, models=months.models.take(rows))
        for index, found in _one_day_on(own, priced).items():
            later["price"][rows, index], later["error"][rows, index] = found
    if request.has_strips:
        means = {name: np.full(request.shape, np.nan) for name in later}
        for name, (index, strip) in itertools.product(later, enumerate(request.months.strips)):
            means[name][:, index] = later[name][:, list(strip.months)].mean(axis=1) if strip.months else np.nan
        later = means
    errors = later["error"], values["error"]
    error = np.where(values["method"] == Method.MONTE_CARLO, np.hypot(*errors), np.add(*errors))
    return Derivative(later["price"] - values["price"], error)


def _one_day_on(request: Request, schedules: dict[int, Schedule]) -> dict[int, tuple[Floats, Floats]]:
    """Prices and errors by contract, for parameter sets that share their forwards."""
    day, market = one_day(request.market), tomorrow(request.market)
    found, open_ones = {}, {}
    for index, schedule in schedules.items():
        process, margined = request.process(schedule), request.contracts[index].margining == "futures"
        discount = 1.0 if margined or schedule.payment <= day else market.discount(schedule.payment - day)
        older = aged(schedule, day, process.mean, request.market)
        if older.last_time > 0:
            open_ones[index] = older._replace(discount=discount)
            continue
        final = process.mean(np.array([schedule.maturity]))[0] if schedule.payoff.needs_final else 0.0
        gain = schedule.payoff.gain(final, older.known_average, schedule.strikes)
        found[index] = discount * np.maximum([gain, -gain], 0.0), 4e-15 * (abs(gain) + abs(older.known_average))
    if open_ones:
        contracts = tuple(request.contracts[index] for index in open_ones)
        resolved = tuple(open_ones.values())
        values = begin(replace(request, contracts=contracts, market=market, variables=(), resolved=resolved)).run()
        found |= {index: (values["price"][:, at], values["error"][:, at]) for at, index in enumerate(open_ones)}
    return found
