"""One contract in words, as it was understood: its fixings, what each reads, its payment and its method.

A fixing's volatility is the one that the model implies for an option on that fixing alone, struck where the open
fixings must average. It is blank where that option is worth nothing.
"""

import datetime as dt
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..contracts.asian import Asian
from ..contracts.dates import calendar_for
from ..contracts.payoff import Average
from ..contracts.roll import underlying_name
from ..contracts.schedule import Schedule
from ..contracts.underlying import FrontMonth
from ..engines.numerics import DEFAULT_NUMERICS
from ..inputs.errors import InputError
from ..inputs.values import Floats
from ..market.market import Market
from .request import Request
from .results import price_request

_HEADER = ("date", "years", "weight", "future", "forward", "volatility", "past price")
_MOST_VOLATILITIES = 2000  # each is a pricing


def explanation(request: Request) -> str:
    """For one parameter set, and one contract with one strike. Raises InputError if it cannot be priced."""
    if problem := (None if request.models.valid[0] else request.models.problem(0)) or request.problems()[0]:
        raise InputError(problem)
    months, lines = request.months.request, list(_terms(request))
    if len(months.contracts) > 1 or request.has_strips:
        lines.append(f"strip: the price is the mean over its unpaid months, of which there are {len(months.contracts)}")
    for index, contract in enumerate(months.contracts):
        (schedule,) = months.schedules(index)
        lines += ["", *([f"period {contract.period}"] if contract.period else [])]
        lines += _aligned([_HEADER, *_rows(months, schedule)])
        if schedule.density or contract.elapsed:
            lines.append(_window(contract, schedule, request.market))
        when = _when(schedule.payment, schedule.payment_date, request.market)
        lines.append(f"payment: {when}, discount factor {schedule.discount:.6f}")
        lines.append(f"method: {months.methods()[index].name.lower()}")
    return "\n".join(lines)


def _terms(request: Request) -> Iterator[str]:
    contract, market = request.contracts[0], request.market
    parameters = (f"{key} {values[0]:g}" for key, values in request.models.columns.items())
    yield f"model: {', '.join([request.models.model.name, *parameters])}"
    facts = {key: getattr(market, key) for key in ("valuation_date", "commodity", "spot")}
    yield "market: " + ", ".join(f"{key} {value}" for key, value in facts.items() if value is not None)
    average = "European" if contract.average == "none" else contract.average
    strike = f"{contract.strike_type} strike {np.asarray(contract.strike).item():.10g}"
    terms = [f"{average} {contract.option}", strike, f"underlying {underlying_name(contract, market)}"]
    if calendar := calendar_for(contract, market):
        terms.append(f"calendar {calendar.name}")
    yield f"contract: {', '.join(terms)}, margining {contract.margining}"


def _rows(request: Request, schedule: Schedule) -> Iterator[Sequence[str]]:
    market, times = request.market, schedule.times
    for fixing in schedule.past:
        yield str(fixing.date or "past"), "", f"{fixing.weight:.6f}", "", "", "", f"{fixing.price:.10g}"
    dates, weights = schedule.dates or (None,) * times.size, [f"{weight:.6f}" for weight in schedule.weights]
    if schedule.payoff.needs_final:
        times, dates, weights = np.append(times, schedule.maturity), (*dates, None), [*weights, "final"]
    if not times.size:
        return
    forwards = request.process(schedule).mean(times)[0]
    columns = _futures(schedule, market, times), forwards, _volatilities(request, schedule, times, forwards)
    for date, years, weight, future, forward, vol in zip(dates, times.tolist(), weights, *columns, strict=True):
        day = date or (market.day_at(years) if market.valuation_date else "")
        yield str(day), f"{years:.4f}", weight, future, f"{forward:.7g}", "" if math.isnan(vol) else f"{vol:.2%}", ""


def _futures(schedule: Schedule, market: Market, times: Floats) -> list[str]:
    underlying = schedule.underlying
    if isinstance(underlying, FrontMonth) and underlying.months:
        return [str(underlying.months[position]) for position in underlying.positions(times)]
    if not underlying.is_future:
        return ["spot" if underlying.is_price else "variance"] * times.size
    deliveries = underlying.forward_times(times).tolist()
    return [str(market.day_at(years)) if market.valuation_date else f"{years:.4f}" for years in deliveries]


def _volatilities(request: Request, schedule: Schedule, times: Floats, forwards: Floats) -> Floats:
    """The implied volatility of an option on each fixing alone, struck where the open fixings must average."""
    vols, ahead = np.full(times.size, np.nan), np.flatnonzero(times > 0)
    if not schedule.underlying.is_price or not 0 < ahead.size <= _MOST_VOLATILITIES:
        return vols
    strikes = forwards
    if not schedule.payoff.needs_final and schedule.average is not Average.GEOMETRIC:
        required = (schedule.strikes[0] - schedule.known) / schedule.open_weight
        strikes = np.full(times.size, required) if required > 0 else forwards
    on_future, deliveries = schedule.underlying.is_future, schedule.underlying.deliveries(times)
    options = tuple(
        Asian(
            strike=strikes[index],
            maturity=times[index],
            average="none",
            underlying="future" if on_future else "spot",
            delivery=deliveries[index] if on_future else None,
            payment_lag=0,
        )
        for index in ahead
    )
    values = price_request(Request(request.models, options, request.market, DEFAULT_NUMERICS, ("implied_vol",)))
    vols[ahead] = values["implied_vol"][0, :, 0, 0]
    return vols


def _window(contract: Asian, schedule: Schedule, market: Market) -> str:
    start, end = (_when(years, None, market) for years in schedule.window)
    past = f"; the rest has averaged {contract.running_average:g}" if contract.elapsed else ""
    return f"continuous average: from {start} to {end}, weight {schedule.open_weight:.6f}{past}"


def _when(years: float, date: dt.date | None, market: Market) -> str:
    day = date or (market.day_at(years) if market.valuation_date else None)
    return f"{day} ({years:.4f} years)" if day else f"{years:.4f} years"


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Without the columns that are empty below the header."""
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    widths = [max(map(len, column)) for column in columns]
    return ["  ".join(map(str.rjust, row, widths)).rstrip() for row in zip(*columns, strict=True)]
