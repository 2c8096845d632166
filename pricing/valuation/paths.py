"""Paths of the price and the factors, for payoffs that are not Asian options."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..affine.process import Gaussian, process_of
from ..contracts.asian import MAX_FIXINGS, Asian
from ..contracts.dates import MAX_YEARS
from ..contracts.resolve import resolve
from ..engines.clock import check_pillars, retimed
from ..engines.numerics import Numerics, SchemeName
from ..engines.simulation.plan import aligned
from ..engines.simulation.scheme import Scheme, check_parameters, check_simulable
from ..engines.simulation.settings import warn_of_scheme
from ..engines.simulation.walk import record
from ..inputs.errors import InputError
from ..inputs.values import Floats, count, shown
from ..market.market import Market
from ..models import Model, ModelSet
from ..samplers.stage import STATE

MOST_VALUES = 2**29


class Paths(NamedTuple):
    times: Floats
    """In years."""
    price: Floats
    """By [path, time]."""
    factors: dict[str, Floats]
    """Those of `variance`, `yield` and `intensity` that the model has, by [path, time]."""


def simulate(
    model: Model,
    market: Market,
    times: ArrayLike,
    paths: int,
    seed: int = 0,
    *,
    scheme: SchemeName = "auto",
    steps_per_year: int | None = None,
) -> Paths:
    """Draw paths under the pricing measure, for payoffs that are not Asian options.

    Args:
        model: A model with its parameters.
        market: The spot, the rates and any curves.
        times: Rising years, tenors or dates. Steps between them are added as the model needs.
        paths: How many to draw. One call returns at most 2²⁹ numbers.
        seed: That of the random numbers.
        scheme: "auto", or "euler" as a benchmark.
        steps_per_year: Fixes the time step.

    Example:
        >>> drawn = simulate(Heston.example(), Market(spot=100), ["6M", "1Y"], paths=1000)
        >>> drawn.price.shape, list(drawn.factors)
        ((1000, 2), ['variance'])
    """
    models = ModelSet.of(model)
    if not isinstance(market, Market):
        raise InputError(f"the market is {shown(market)}; give a Market")
    numerics = Numerics(seed=seed, scheme=scheme, steps_per_year=steps_per_year)
    years, rows = _years(market, times), 1 + len(model.factors())
    paths = count("paths", paths, 1, 10**12)
    if rows * paths * years.size > MOST_VALUES:
        remedy = f"the limit is {MOST_VALUES:,} numbers, so draw them in parts, with a seed for each"
        raise InputError(f"{paths:,} paths of {rows * years.size:,} numbers each are too many; {remedy}")
    horizon = float(years[-1])
    european = Asian(strike=1.0, maturity=horizon, payment=horizon, average="none", underlying="spot")
    schedule = resolve(european, market)._replace(times=years)
    process = process_of(models, market, schedule.underlying)
    process.check(schedule)
    if isinstance(process, Gaussian):
        draws = np.random.default_rng(numerics.seed).standard_normal((years.size, paths))
        noise, forwards = process.model.noise(market, schedule.underlying, years, None), process.mean(years)
        moves = noise.paths(draws).T
        return Paths(
            years, forwards * np.exp(moves - noise.variances() / 2) if process.model.lognormal else forwards + moves, {}
        )
    if process.needs_clock and years[-1]:
        check_pillars(market, schedule)
        process, schedule = retimed(process, schedule)
    calendar, years = years, schedule.times
    check_simulable(model, years[-1], numerics)
    check_parameters(model, schedule)

    states = np.zeros((rows, paths, years.size))
    stepper = Scheme(model, numerics)
    warn_of_scheme(stepper)
    # Each time is the horizon of some payoff, and the first needs the shortest steps.
    ends = [schedule._replace(times=years[: index + 1]) for index in _horizons(years)]
    grid = stepper.grid(ends, max(paths, 10_000)).times if ends else np.zeros(1)
    program = stepper.program(market.spot, grid)
    columns = np.full(grid.size, -1)
    columns[np.searchsorted(0.5 * (grid[1:] + grid[:-1]), years)] = np.arange(years.size)
    states[1:, :, 0] = program[2][:, None]
    record(program, numerics.seed, columns[1:], aligned(STATE), states)
    if process.linear:
        return Paths(calendar, states[1] * process.rescaling(years), {})
    states[0] += process.log_level(years)
    names = (*model.factor_names, *(f"factor_{number}" for number in range(len(model.factor_names), rows)))
    return Paths(calendar, np.exp(states[0], out=states[0]), dict(zip(names, states[1:], strict=False)))


def _years(market: Market, times: ArrayLike) -> Floats:
    listed = np.array(times, dtype=None if isinstance(times, np.ndarray) else object, ndmin=1)
    if listed.ndim > 1 or not 0 < listed.size <= MAX_FIXINGS:
        raise InputError(f"times is {shown(times)}; give a list of 1 to {MAX_FIXINGS:,} times")
    years = np.array([market.years("an entry of times", moment) for moment in listed], dtype=float)
    if years.min() < 0 or years.max() > MAX_YEARS:
        wrong = listed[years.argmin() if years.min() < 0 else years.argmax()]
        raise InputError(f"an entry of times is {wrong}; give times from today to {MAX_YEARS:g} years")
    if (stalls := np.flatnonzero(np.diff(years) < 1e-10 * years[1:] + 1e-300)).size:
        raise InputError(f"times has {listed[stalls[0] + 1]} after {listed[stalls[0]]}; give them in rising order")
    return years


def _horizons(years: Floats) -> list[int]:
    """The first time after today, the last, and one for each doubling between them."""
    ahead = np.flatnonzero(years > 0)
    firsts = np.unique(np.floor(np.log2(years[ahead])), return_index=True)[1]
    return sorted({*ahead[firsts].tolist(), *ahead[-1:].tolist()})
