"""The market's implied volatilities, at any strike and time.

Between strikes the volatility is a monotone cubic, and flat beyond them. In time the total variance is linear from
(0, 0). So any variance is a fixed blend of the pillars' squared volatilities, which also gives its derivatives.
"""

import itertools
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..inputs.errors import InputError
from ..inputs.values import SAME_TIME, Floats, Integers

_LEAST_VOL = 1e-4  # where a downward shift stops


@dataclass(frozen=True, eq=False)
class Smile:
    """The volatilities of one expiry."""

    label: str
    expiry: float
    """In years. It may have passed."""
    delivery: float | None
    """The last trading day of the future that the option is on, if the pillar is a contract month."""
    forward: float
    strikes: Floats
    vols: Floats

    @classmethod
    def of(cls, label: str, expiry: float, delivery: float | None, forward: float, points: list[list[float]]) -> Self:
        """From rows of [vol] or of [strike, vol]."""
        table = np.array(sorted(points))
        strikes = table[:, 0] if table.shape[1] == 2 else np.zeros(len(table))
        for twice in strikes[1:][np.diff(strikes) == 0]:
            at = f" and the strike {twice:g}" * (table.shape[1] == 2)
            raise InputError(f"market.volatility has two rows for {label}{at}; keep one")
        return cls(label, expiry, delivery, forward, strikes, table[:, -1].copy())

    @cached_property
    def _cubic(self) -> Callable[[Floats], Floats]:
        from scipy.interpolate import PchipInterpolator  # slow to import

        cubic: Callable[[Floats], Floats] = PchipInterpolator(self.strikes, self.vols)
        return cubic

    def at(self, strikes: Floats) -> Floats:
        return self.vols if self.vols.size == 1 else self._cubic(strikes.clip(self.strikes[0], self.strikes[-1]))

    @cached_property
    def at_the_money(self) -> Floats:
        return self.at(np.array([self.forward]))


class Blend(NamedTuple):
    """Some variances, as weights on the squared volatilities of the pillars that they use."""

    pillars: Integers
    weights: Floats
    """By [pillar, variance]."""

    def of_squares(self, surface: "Surface", strikes: Floats | None) -> Floats:
        """By [strike or 1, variance]."""
        return surface.vols(self.pillars, strikes) ** 2 @ self.weights


class Futures(NamedTuple):
    """For the future that each fixing reads."""

    blend: Blend
    """Its squared volatility."""
    lives: Floats
    """The time over which that is quoted: to its option's expiry, or to its last trading day once that has passed."""


@dataclass(frozen=True, eq=False)
class Surface:
    smiles: Sequence[Smile]
    """By rising expiry."""
    option_expiries: Callable[[Floats], Floats]
    """From futures' last trading days, both in years."""
    shifts: Floats
    """What is added to each pillar's volatilities."""
    _futures: dict[bytes, Futures] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, smiles: Sequence[Smile], option_expiries: Callable[[Floats], Floats]) -> Self:
        smiles = sorted(smiles, key=lambda smile: smile.expiry)
        for first, second in itertools.pairwise(smiles):
            if second.expiry - first.expiry < SAME_TIME:
                raise InputError(f"market.volatility has {first.label} and {second.label}, one expiry; keep one")
        return cls(smiles, option_expiries, np.zeros(len(smiles)))

    def shifted(self, by: float | Floats) -> Self:
        return replace(self, shifts=self.shifts + by)

    def vols(self, pillars: Integers, strikes: Floats | None) -> Floats:
        """By [strike or 1, pillar]. With no strikes, each pillar is read at its own forward."""
        if strikes is None or not self._has_smiles:
            return self._at_the_money[:, pillars]
        vols = np.empty((strikes.size, pillars.size))
        for column, pillar in enumerate(pillars.tolist()):
            vols[:, column] = self.smiles[pillar].at(strikes)
        return _shifted(vols, self.shifts[pillars]) if self.shifts.any() else vols

    @cached_property
    def _has_smiles(self) -> bool:
        return any(smile.vols.size > 1 for smile in self.smiles)

    @cached_property
    def _at_the_money(self) -> Floats:
        return _shifted(np.array([smile.at_the_money for smile in self.smiles]).T, self.shifts)

    @cached_property
    def live(self) -> Integers:
        """The pillars whose options have yet to expire."""
        return np.flatnonzero([smile.expiry > SAME_TIME for smile in self.smiles])

    @cached_property
    def expiries(self) -> Floats:
        """0, and those of the live pillars."""
        return np.array([0.0, *(self.smiles[pillar].expiry for pillar in self.live)])

    def check_reach(self, years: float) -> None:
        if years > self.expiries[-1] + SAME_TIME:
            last = self.smiles[-1]
            expires = f"expires in {last.expiry:.6g} years" if last.expiry > SAME_TIME else "has expired"
            ends = f"market.volatility ends at {last.label}, which {expires}, but is needed at {years:.6g}"
            raise InputError(f"{ends}; add a later row, as it is not extrapolated")

    def over(self, years: Floats) -> Blend:
        """The total variances to these times."""
        self.check_reach(years.max(initial=0.0))
        return _compact(self._interpolation(years))

    def total_variances(self, years: Floats, strikes: Floats | None) -> Floats:
        """By [strike or 1, time], for rising times. It is NaN at a strike where they fall, as no one price can."""
        variances = self.over(years).of_squares(self, strikes)
        falling = np.asarray((np.diff(variances) < -1e-12 * variances[:, 1:]).any(axis=1))
        if falling.any() and strikes is not None:
            message = "market.volatility has a total variance that falls at the strike %g, which gets no price; %s"
            logging.getLogger("asiangrid").warning(message, strikes[falling.argmax()], "check the smiles")
        return np.where(falling[:, None], np.nan, variances)

    def check_rising(self, pillars: Integers, remedy: str) -> None:
        """Refuse a total variance that falls at the money, between these pillars."""
        smiles = [self.smiles[pillar] for pillar in pillars]
        totals = self.vols(pillars, None)[0] ** 2 * [smile.expiry for smile in smiles]
        for step in np.flatnonzero(np.diff(totals) < -1e-12 * totals[1:]):
            first, second = (f"{totals[at]:.4g} at {smiles[at].label}" for at in (step, step + 1))
            raise InputError(f"market.volatility has a total variance that falls from {first} to {second}; {remedy}")

    def futures(self, deliveries: Floats) -> Futures:
        """A future with a row of its own takes it, even if its option has expired. Any other is interpolated."""
        key = deliveries.tobytes()
        if key not in self._futures:
            distinct, index = np.unique(deliveries, return_inverse=True)
            weights, lives = np.zeros((len(self.smiles), distinct.size)), np.empty(distinct.size)
            expiries = np.array([smile.expiry for smile in self.smiles])
            for column, (delivery, expiry) in enumerate(zip(distinct, self.option_expiries(distinct), strict=True)):
                lives[column] = life = expiry if expiry > SAME_TIME else delivery
                if (own := abs(expiries - expiry) < SAME_TIME).any():
                    weights[own, column] = 1.0
                elif life > SAME_TIME:
                    self.check_reach(life)
                    weights[:, column] = self._interpolation(np.array([life]))[:, 0] / life
            self._futures[key] = Futures(_compact(weights[:, index]), lives[index])
        return self._futures[key]

    def _interpolation(self, years: Floats) -> Floats:
        """Weights by [pillar, time] that give total variances."""
        weights, position = (
            np.zeros((len(self.smiles), years.size)),
            np.interp(years, self.expiries, range(self.live.size + 1)),
        )
        shares = 1 - abs(position - np.arange(1, self.live.size + 1)[:, None])
        weights[self.live] = np.where(shares > 1e-9, shares, 0.0) * self.expiries[1:, None]
        return weights


def _shifted(vols: Floats, shifts: Floats) -> Floats:
    return np.maximum(vols + shifts, np.minimum(vols, _LEAST_VOL))


def _compact(weights: Floats) -> Blend:
    pillars = np.flatnonzero(weights.any(axis=1))
    return Blend(pillars, weights[pillars])
