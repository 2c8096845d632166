"""The base of the models whose fixings, or their logarithms, are jointly normal. They need no transform."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ..contracts.schedule import Schedule
from ..contracts.underlying import Underlying
from ..inputs.values import Floats
from ..market.market import Market
from .base import Model


class Noise(NamedTuple):
    """Normal variables at rising times, with Cov(Xᵢ, Xⱼ) = scaleᵢ·scaleⱼ·clockᵢ·exp(placeᵢ − placeⱼ) for i ≤ j.

    `scales` and `clocks` are by [strike, time], with one row if the strike makes no difference. Places never fall.
    """

    scales: Floats
    clocks: Floats
    places: Floats

    def variances(self) -> Floats:
        return self.scales**2 * self.clocks

    def covariance(self, row: int) -> Floats:
        scales, clocks = self.scales[row % len(self.scales)], self.clocks[row % len(self.clocks)]
        apart = abs(self.places[:, None] - self.places)
        return np.asarray(np.outer(scales, scales) * np.minimum.outer(clocks, clocks) * np.exp(-apart))

    def variance_of(self, amounts: Floats) -> Floats:
        """That of Σ amountᵢ·Xᵢ, for each row, in linear time."""
        scaled, growth = amounts * self.scales, np.exp(self.places - self.places[0])
        own = scaled * self.clocks
        earlier = (np.cumsum(own * growth, axis=-1) - own * growth) / growth
        return np.asarray(np.maximum((scaled * (own + 2 * earlier)).sum(axis=-1), 0.0))

    def paths(self, draws: Floats, row: int = 0) -> Floats:
        """X from independent standard normals, both by [time, path]. X over its scale is a Markov chain."""
        clocks, links = self.clocks[row % len(self.clocks)], np.exp(-np.diff(self.places, prepend=self.places[0]))
        fresh = np.sqrt(np.maximum(clocks - links**2 * np.append(0.0, clocks[:-1]), 0.0))
        chain = fresh[:, None] * draws
        for index in range(1, len(chain)):
            chain[index] += links[index] * chain[index - 1]
        return np.asarray(self.scales[row % len(self.scales), :, None] * chain)


@dataclass(frozen=True, kw_only=True)
class GaussianModel(Model):
    lognormal: ClassVar[bool]
    """Whether a fixing is its forward times exp(X − Var X/2), and not its forward plus X."""

    def noise(self, market: Market, underlying: Underlying, times: Floats, strikes: Floats | None) -> Noise:
        """X at these times, with any smile read at each of `strikes`, or else at the money."""
        raise NotImplementedError

    def check(self, market: Market, schedule: Schedule) -> None:
        """Raises InputError for a contract or a market that the model cannot take."""

    def scale(self, market: Market) -> float:
        """What tolerances are fractions of."""
        return market.spot
