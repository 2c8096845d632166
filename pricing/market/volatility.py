"""`market.volatility` as a user gives it: rows, or a file that is long or a matrix."""

import datetime as dt
import logging
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..inputs.errors import InputError
from ..inputs.months import Month
from ..inputs.sense import LARGEST_VOLATILITY
from ..inputs.values import Time, TimeLike, dated, number, shown
from .context import Context
from .futures import Futures
from .surface import Smile

PLACE = "market.volatility"
Volatilities = Iterable[Sequence[TimeLike]] | Mapping[TimeLike, float] | str | os.PathLike[str]
_LARGEST_USUAL_VOL = 2.0  # a whole table above it is more likely one of low volatilities in points
_FARTHEST_STRIKE = 2.0  # as a factor on the forward: a smile with no nearer strike is in other units

logger = logging.getLogger("asiangrid")


class Quoted(NamedTuple):
    time: object
    strike: float | None
    vol: float


def quoted_vols(source: object, context: Context) -> list[Quoted]:
    """The rows as fractions, with their times as they were spelled."""
    origin, from_file = PLACE, False
    if isinstance(source, str | os.PathLike):
        from .volatility_files import read_volatilities

        origin, source = f"{PLACE} ({os.fspath(source)})", read_volatilities(source, context)
        from_file = True
        if not source:
            raise InputError(f"{origin} has no quote in any row; give at least one volatility")
    try:
        rows = [[row] if isinstance(row, str) else list(row) for row in dated(source)]
    except TypeError:
        rows = []
    if not rows or {len(row) for row in rows} not in ({2}, {3}):
        remedy = "give rows of [time, vol] or rows of [time, strike, vol], or a file"
        raise InputError(f"{PLACE} is {shown(source)}; {remedy}")
    strikes = [number(f"a strike of {PLACE} at {row[0]}", row[1]) if len(row) == 3 else None for row in rows]
    vols = [number(f"{PLACE} at {row[0]}", row[-1]) for row in rows]
    if np.mean(np.array(vols) > LARGEST_VOLATILITY) >= 0.9:
        logger.warning("%s is in points, so %g is read as %g%%", origin, vols[0], vols[0])
        # Among points, a fraction would be a hundred times too small.
        vols = [float(f"{vol / 100:.15g}") if vol > 1 else math.nan for vol in vols]
    elif from_file and _LARGEST_USUAL_VOL < min(vols) <= max(vols) <= LARGEST_VOLATILITY:
        logger.warning("%s has %g, which is read as %.0f%%; if it is in points, add %%", origin, vols[0], 100 * vols[0])
    zero_is_gap = from_file and any(vols)
    for row, strike, vol in zip(rows, strikes, vols, strict=True):
        at = f"{row[0]}" + ("" if strike is None else f" and the strike {strike:g}")
        if not 0 <= vol <= LARGEST_VOLATILITY:
            remedy = "give every volatility as a fraction from 0 to 5, such as 0.35, or every one in points"
            raise InputError(f"{origin} is {row[-1]} at {at}; {remedy}")
        if vol == 0 and zero_is_gap:
            raise InputError(f"{origin} is 0 at {at}; leave the cell empty if there is no quote")
    return [Quoted(row[0], strike, vol) for row, strike, vol in zip(rows, strikes, vols, strict=True)]


def as_months(keys: Sequence[Time | Month], futures: Futures) -> Sequence[Time | Month]:
    """For a commodity's file. Dates that are all the first of a month are what a spreadsheet makes of Jul-27."""
    days = [key for key in keys if isinstance(key, dt.date)]
    if len(days) < len(keys):
        return keys
    if all(day.day == 1 for day in days):
        return [Month.of(day) for day in days]
    if all(futures.last_trading_day(futures.front_month(day)) == day for day in set(days)):
        remedy = "if each stands for the option on that future, give contract months"
        logger.warning("%s has the futures' last trading days, which are read as option expiries; %s", PLACE, remedy)
    return keys


def check_strikes(path: str | os.PathLike[str], smiles: Sequence[Smile]) -> None:
    """A smile is flat beyond its strikes, so a file by moneyness or in cents would price at one wing's volatility."""
    origin, remedy = f"{PLACE} ({os.fspath(path)})", "give strikes in the units of the price"
    curved = [smile for smile in smiles if smile.strikes.size > 1 and smile.forward > 0]
    if not curved:
        return
    # How many times the forward lies below each smile's lowest strike or above its highest.
    gaps = [max(it.strikes[0] / it.forward, it.forward / max(it.strikes[-1], 1e-300)) for it in curved]
    smile = curved[0]
    strikes = f"the strikes {smile.strikes[0]:g} to {smile.strikes[-1]:g} at {smile.label}"
    problem = f"{origin} has {strikes}, where the forward is {smile.forward:g}"
    if min(gaps) > _FARTHEST_STRIKE or smile.strikes[0] < 0:
        raise InputError(f"{problem}; {remedy}")
    if min(gaps) > 1:
        logger.warning("%s, and no smile spans its forward; if they are moneyness or deltas, %s", problem, remedy)
