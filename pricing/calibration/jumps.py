"""Jumps in a price history, and a test of whether they come in clusters (Brignone, Gonzato and Sgarra 2023)."""

import os
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..inputs.errors import InputError
from ..inputs.tables.hints import Columns, hinted
from ..inputs.values import Floats, count, dated, number
from ..market.history import Days, History

FEWEST_JUMPS = 5
"""Below this there are too few gaps to test."""
_MOST_REFITS = 200

Counts = NDArray[np.intp]


@dataclass(frozen=True)
class Jumps:
    """What `find_jumps` found. `dates`, `returns` and `flagged` have one entry for each log-return."""

    dates: Days
    returns: Floats
    flagged: NDArray[np.bool_]
    threshold: float
    drift: float
    deviation: float
    """The mean and the standard deviation of one step's return, without the jumps."""
    years: float
    statistic: float
    """The Kolmogorov-Smirnov distance of the gaps from those of a constant arrival rate."""
    p_value: float
    """The chance of so large a distance at a constant rate; NaN with fewer than five jumps."""
    notes: tuple[str, ...]
    """What was sorted, left out or missing."""

    @property
    def count(self) -> int:
        return int(self.flagged.sum())

    @property
    def gaps(self) -> Counts:
        """The steps from each jump to the next. Days without a price do not count, as no jump can be seen on them."""
        return np.diff(np.flatnonzero(self.flagged))

    @property
    def intensity(self) -> float:
        """Jumps a year."""
        return self.count / self.years

    @property
    def volatility(self) -> float:
        """The yearly volatility without the jumps."""
        return float(self.deviation * np.sqrt(len(self.returns) / self.years))


def find_jumps(
    prices: str | os.PathLike[str] | Iterable[float | None],
    dates: Iterable[object] | None = None,
    *,
    column: str | None = None,
    start: object = None,
    end: object = None,
    threshold: float = 3.0,
    simulations: int = 1999,
    seed: int = 0,
    columns: Columns | None = None,
    ignore: Iterable[str] = (),
    encoding: str | None = None,
) -> Jumps:
    """Flag the returns beyond `threshold` standard deviations, and test their gaps against a constant arrival rate.

    `prices` is a file of dates and prices (`column` picks one of several series), a dict or a pandas Series by
    date, or the prices on `dates`. `start` and `end` are the first and last dates to use. The p-value comes from
    so many `simulations` of a constant rate, drawn from `seed`. For a file, `columns` gives the headers of `date` and
    `price`, `ignore` lists headers to leave unread, and `encoding` is its code page.

    >>> jumps = find_jumps("price_history.csv", threshold=4)
    >>> jumps.count, round(jumps.volatility, 2)
    (28, 0.22)
    """
    if number("threshold", threshold) < 2:
        raise InputError(f"threshold is {threshold}; give 2 standard deviations or more, or the flags never settle")
    simulations, seed = count("simulations", simulations, 19, 10**6), count("seed", seed, 0, 2**63 - 1)
    if isinstance(prices, str | os.PathLike):
        with hinted({**(columns or {}), **({} if column is None else {"price": column})}, ignore, encoding):
            history = History.from_file(prices, start, end)
    elif dates is None and (pairs := dated(prices)) is not prices:
        history = History.from_prices([date for date, _ in pairs], [price for _, price in pairs], start, end)
    elif dates is None:
        raise InputError("the prices have no dates; give `dates`, or the path of a file that holds both")
    else:
        history = History.from_prices(dates, prices, start, end)
    returns = np.diff(np.log(history.prices))
    steps, notes = _steps(history)
    flagged, drift, deviation = _flag(returns, steps, threshold)
    statistic, p_value = _test_gaps(np.flatnonzero(flagged), len(returns), simulations, seed)
    years = float((history.dates[-1] - history.dates[0]) / np.timedelta64(1, "D")) / 365.25
    # Holidays are part of a year. A longer hole is time in which no jump could be seen.
    years *= float(np.where(steps > 5, 1, steps).sum() / steps.sum())
    return Jumps(
        history.dates[1:],
        returns,
        flagged,
        threshold,
        drift,
        deviation,
        years,
        statistic,
        p_value,
        history.notes + notes,
    )


def _steps(history: History) -> tuple[Floats, tuple[str, ...]]:
    """The length of each return in units of the usual one, and a note on the days that are missing."""
    days = history.trading_days()
    usual = float(np.median(days))
    notes = [] if usual == 1 else [f"the prices are not daily, so gaps count steps of {usual:g} trading days"]
    long = days > 1.5 * usual
    if long.any():
        longest = int(days.argmax())
        notes.append(
            f"missing days or holidays: {(days[long] - usual).sum():,.0f} in all, the longest run between "
            f"{history.dates[longest]} and {history.dates[longest + 1]}; a return across them is judged by its length"
        )
    return np.where(long, days / usual, 1.0), tuple(notes)


def _flag(returns: Floats, steps: Floats, threshold: float) -> tuple[NDArray[np.bool_], float, float]:
    """Refit the mean and the deviation on the returns that are not flagged, until the flags settle."""
    flagged = np.zeros(len(returns), dtype=bool)
    for _ in range(_MOST_REFITS):
        calm = ~flagged
        drift = float(returns[calm].sum() / steps[calm].sum())
        surprise = np.abs(returns - drift * steps) / np.sqrt(steps)
        deviation = float(np.sqrt(np.sum(surprise[calm] ** 2) / (calm.sum() - 1)))
        if deviation < 1e-12:
            raise InputError(
                "most of the returns are equal, so there is no volatility to judge a jump by; "
                "remove the days on which the price was only carried forward"
            )
        flagged = surprise > threshold * deviation
        if np.array_equal(flagged, ~calm):
            break
    return flagged, drift, deviation


def constant_rate_law(steps: Counts, mean_gap: float) -> Floats:
    """The chance of a gap of at most so many steps: the exponential law rounded up to whole steps, with this mean."""
    return np.asarray(1 - (1 - 1 / mean_gap) ** steps)


def _distance(positions: Counts) -> float:
    gaps = np.sort(np.diff(positions))
    levels = np.arange(len(gaps) + 1) / len(gaps)
    mean = float(gaps.mean())
    above, below = levels[1:] - constant_rate_law(gaps, mean), constant_rate_law(gaps - 1, mean) - levels[:-1]
    return float(max(above.max(), below.max()))


def _test_gaps(positions: Counts, days: int, simulations: int, seed: int) -> tuple[float, float]:
    """At a constant rate every choice of so many days is as likely as any other, which gives an exact p-value."""
    if len(positions) < FEWEST_JUMPS:
        return np.nan, np.nan
    statistic = _distance(positions)
    random = np.random.default_rng(seed)
    as_far = sum(
        _distance(np.sort(random.choice(days, len(positions), replace=False, shuffle=False))) >= statistic
        for _ in range(simulations)
    )
    return statistic, (1 + as_far) / (1 + simulations)
