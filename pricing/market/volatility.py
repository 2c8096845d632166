"""`market.volatility` as a user gives it: rows, or a file that is long or a matrix."""

import logging
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..inputs.errors import InputError
from ..inputs.values import TimeLike, dated, number, shown

PLACE = "market.volatility"
Volatilities = Iterable[Sequence[TimeLike]] | Mapping[TimeLike, float] | str | os.PathLike[str]
_LARGEST_VOL = 5.0  # above it, a figure is in points

logger = logging.getLogger("asiangrid")


class Quoted(NamedTuple):
    time: object
    strike: float | None
    vol: float


def quoted_vols(source: object) -> list[Quoted]:
    """The rows as fractions, with their times as they were spelled."""
    origin = PLACE
    if isinstance(source, str | os.PathLike):
        from .files import read_volatilities

        origin, source = f"{PLACE} ({os.fspath(source)})", read_volatilities(source)
    try:
        rows = [[row] if isinstance(row, str) else list(row) for row in dated(source)]
    except TypeError:
        rows = []
    if not rows or {len(row) for row in rows} not in ({2}, {3}):
        remedy = "give rows of [time, vol] or rows of [time, strike, vol], or a file"
        raise InputError(f"{PLACE} is {shown(source)}; {remedy}")
    strikes = [number(f"a strike of {PLACE} at {row[0]}", row[1]) if len(row) == 3 else None for row in rows]
    vols = [number(f"{PLACE} at {row[0]}", row[-1]) for row in rows]
    if np.mean(np.array(vols) > _LARGEST_VOL) >= 0.9:
        logger.warning("%s is in points, so %g is read as %g%%", origin, vols[0], vols[0])
        # Among points, a fraction would be a hundred times too small.
        vols = [float(f"{vol / 100:.15g}") if vol > 1 else math.nan for vol in vols]
    for row, strike, vol in zip(rows, strikes, vols, strict=True):
        at = f"{row[0]}" + ("" if strike is None else f" and the strike {strike:g}")
        if not 0 <= vol <= _LARGEST_VOL:
            remedy = "give every volatility as a fraction from 0 to 5, such as 0.35, or every one in points"
            raise InputError(f"{origin} is {row[-1]} at {at}; {remedy}")
    return [Quoted(row[0], strike, vol) for row, strike, vol in zip(rows, strikes, vols, strict=True)]
