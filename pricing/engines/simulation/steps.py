"""The bumped inputs behind a simulated derivative, with steps that follow the contract's law and the path count.

A central difference over n paths has a bias of the order of its step squared, and a noise that grows as the step falls.
The long step is a share of the width of the law's peak which falls as n^(−1/5), so the bias falls faster than the noise
(Glasserman, Monte Carlo Methods in Financial Engineering, section 7.1).
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from asiangrid.pricing.affine.averages import expected_average
from asiangrid.pricing.affine.process import Martingale, PriceFactor
from asiangrid.pricing.contracts.asian import Asian
from asiangrid.pricing.contracts.payoff import Average
from asiangrid.pricing.contracts.resolve import resolve
from asiangrid.pricing.market.market import Market
from asiangrid.pricing.models import ModelSet

from ..bumps import MARKET_KEYS, bumps
from .claims import Claim
from .controls import Outline, log_moduli, outline

_SHARE_AT_ONE_PATH = 2.0  # so the long step is 0.26 of the width at 25,000 paths, and 0.05 at 10⁸
_WIDEST = 0.4  # the width, relative to an input, that stands in where the input hardly moves the law
_CERTAIN, _WIDTH_IF_CERTAIN = 1e-9, 1e-4  # a gain with no deviation is linear, and only rounding limits the step
_PROBES, _LINEAR = (1e-3, 1e-5, 1e-7, 1e-9), 0.1  # steps in a model key, tried until the law moves by less than this
_USUAL_GAP = 0.2  # given the signal, a diffusion's average is uncertain by about this times its variance
_NARROWINGS = 2.0 ** np.arange(-0.25, 4.1, 0.25)  # how many times narrower than the deviation a peak may be
_NORMAL_REACH = 3.0  # a normal's transform has fallen to exp(−3²/2), or 1%, at this many inverse deviations
_PEAKED = 4.0  # the narrowing from which a law counts as a spike with tails


class Move(NamedTuple):
    """Which bump this is. Contracts that make the same one share its paths."""

    key: str = ""
    step: float = 0.0
    side: int = 0


class Point(NamedTuple):
    """A derivative is the sum over its points of weight·price."""

    weight: float
    move: Move
    claim: Claim


class Stencils:
    """For one contract. An output is `delta`, `gamma` or `d_<key>`."""

    def __init__(self, contract: Asian, claim: Claim, shape: Outline, paths: int) -> None:
        self.models, self.contract, self.claim, self.shape = claim.process.models, contract, claim, shape
        self.share = min(_SHARE_AT_ONE_PATH * paths**-0.2, 0.5)

    def moves_paths(self, key: str) -> bool:
        """Whether a bump changes the draws, which may then jump, and not only the forwards that they multiply."""
        if key in ("spot", "curve"):
            return isinstance(self.claim.process, PriceFactor)
        return bool(key) and key not in MARKET_KEYS

    @property
    def peaked(self) -> bool:
        """Whether the law has a spike, as under pure jumps over days. No long step is safe near it."""
        return self._narrowing >= _PEAKED

    def clears(self, noise: float) -> bool:
        """Whether a long step moves the gain further than the signal, with this noise, leaves it uncertain."""
        return self.share * min(self._peak_width, _WIDEST) > noise + _USUAL_GAP * self.shape.deviation**2

    def long_step(self, key: str) -> float:
        """A power of two, so that contracts of a like scale share it. It is absolute for a rate, and else relative."""
        if key in ("spot", "curve"):
            width = min(self._peak_width / max(self._leverage(key), 1e-9), _WIDEST)
        elif key in MARKET_KEYS:
            width = min(self._peak_width, _WIDEST) / self._horizon()
        else:
            width = 1 / max(self._sensitivity(key), 1 / _WIDEST)
        return 2.0 ** round(math.log2(self.share * width))

    def points(self, key: str, step: float, second: bool = False) -> list[Point]:
        """For the first or `second` derivative. The key "curve" is the spot with its forward curve."""
        if key not in ("curve", *MARKET_KEYS):
            points = [
                Point(float(weight[0]), Move(key, step, side), self._under(models=ModelSet.of(models[0])))
                for side, (models, _, weight) in enumerate(bumps(self.models, self.claim.process.market, key, step))
            ]
            rest = points[0].weight + points[1].weight  # not 0 for a one-sided difference
            return [*points, Point(-rest, Move(), self.claim)] if rest else points
        size = step * self.claim.process.market.spot if key in ("spot", "curve") else step
        weights = {-1: 1 / size**2, 0: -2 / size**2, 1: 1 / size**2} if second else {-1: -0.5 / size, 1: 0.5 / size}
        return [
            Point(weight, Move(key, step, side) if side else Move(), self._moved(key, side * step))
            for side, weight in weights.items()
        ]

    def _moved(self, key: str, step: float) -> Claim:
        claim, market = self.claim, self.claim.process.market
        if key == "curve" and self.moves_paths(key):
            return self._under(market=market.scaled(1 + step))
        if key == "curve":
            return claim._replace(factor=1 + step)
        value: Any = market.spot * (1 + step) if key == "spot" else getattr(market, key) + step
        market = replace(market, **{key: value})
        return self._under(market=market)._replace(schedule=resolve(self.contract, market))

    def _under(self, models: ModelSet | None = None, market: Market | None = None) -> Claim:
        process = self.claim.process
        return self.claim._replace(
            process=replace(process, models=models or self.models, market=market or process.market)
        )

    @cached_property
    def _narrowing(self) -> float:
        """How many times further than a normal's the law's transform reaches, before it falls below 1% for good."""
        if not self.shape.deviation > _CERTAIN:
            return 1.0
        frequencies = _NORMAL_REACH * _NARROWINGS / self.shape.deviation
        alive = ~(log_moduli(self.claim, self.shape.size, frequencies, 1e-2) < -0.5 * _NORMAL_REACH**2)
        return float(_NARROWINGS[alive].max(initial=1.0))

    @property
    def _peak_width(self) -> float:
        """Relative to the underlying."""
        return self.shape.deviation / self._narrowing if self.shape.deviation > _CERTAIN else _WIDTH_IF_CERTAIN

    def _leverage(self, key: str) -> float:
        """At most how far the gain moves against its law, when the spot moves by the same fraction."""
        process, schedule, _ = self.claim
        if self.moves_paths(key):
            return max(process.market.spot / self.shape.size, 1.0)
        if not schedule.payoff.needs_final:
            return schedule.open_weight
        # If all forwards move in proportion, a floating strike's gain only scales, but for its past fixings.
        in_proportion = isinstance(process, Martingale) and (key == "curve" or not process.on_curve)
        return 1 - schedule.open_weight if schedule.payoff.strike_is_ratio and in_proportion else 1.0

    def _horizon(self) -> float:
        """The longest time over which a rate acts."""
        schedule = self.claim.schedule
        return max(schedule.payment, schedule.underlying.last_delivery(schedule.maturity))

    def _sensitivity(self, key: str) -> float:
        """By how many of its own widths the law shifts or widens, for a unit step in a model key."""
        before = self.shape
        ahead = self.claim.schedule._replace(average=Average.ARITHMETIC, known=0.0)
        average = expected_average(self.claim.process, ahead)[0]
        for probe in _PROBES:
            bumped = self.points(key, probe)[0].claim
            after = outline(bumped)
            shift = max(abs(expected_average(bumped.process, ahead)[0] - average), abs(after.size - before.size))
            widening = abs(after.deviation / before.deviation - 1) if before.deviation > _CERTAIN else 0.0
            change = float(np.nan_to_num(max(shift / before.size / self._peak_width, widening), posinf=0.0))
            if change < _LINEAR:
                break
        return change / probe
