"""A curve's pillars, checked and laid out as nodes from today, and what lies between them."""

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..inputs.errors import InputError
from ..inputs.values import SAME_TIME, Floats

_LARGEST_ZERO_RATE = 0.75  # beyond it, the curve is one of percentages or of discount factors
_LARGEST_RATE = 2.0  # beyond it, a curve of discount factors is one of rates or of percentages


class Pillar(NamedTuple):
    years: float
    value: float
    label: str


class Nodes(NamedTuple):
    kind: str
    """The curve that they come from: "forward", "discount" or "zero"."""
    times: Floats
    """From 0."""
    levels: Floats
    is_step: bool = False

    def at(self, years: Floats) -> Floats:
        """Raises InputError beyond the last node."""
        if years.size and years.max() > self.times[-1] + SAME_TIME:
            need = f"{place_of(self.kind)} ends at {self.times[-1]:.6g} years, but is needed at {years.max():.6g}"
            raise InputError(f"{need}; add a later pillar")
        if self.is_step:
            return self.levels.take(self.times.searchsorted(years - SAME_TIME), mode="clip")
        return np.asarray(np.interp(years, self.times, self.levels))


def place_of(kind: str) -> str:
    return "market.volatility" if kind == "volatility" else f"market.{kind}_curve"


def in_order(kind: str, pillars: Iterable[Pillar]) -> list[Pillar]:
    """Raises InputError for a pillar that is given twice, or if none lies ahead."""
    ordered = sorted(pillars)
    for first, second in itertools.pairwise(ordered):
        if second.years - first.years < SAME_TIME:
            raise InputError(f"{place_of(kind)} has the pillar {second.label} twice; keep one")
    if not ordered or ordered[-1].years < SAME_TIME:
        raise InputError(f"{place_of(kind)} has no pillar after today; add one, or check market.valuation_date")
    return ordered


def forward_nodes(pillars: list[Pillar], today: float, unit: float | None, is_step: bool) -> Nodes:
    """Their levels are log(price/`unit`), or the prices themselves if there is no unit."""
    times, prices = np.array([(0.0, today), *((it.years, it.value) for it in pillars if it.years >= SAME_TIME)]).T
    levels = prices if unit is None else np.array([math.log(price / unit) for price in prices])
    return Nodes("forward", times, levels, is_step)


def discount_nodes(kind: str, pillars: list[Pillar]) -> Nodes:
    """Their levels are the logarithms of the discount factors."""
    points = [(0.0, 0.0)]
    for years, value, label in pillars:
        at = f"{place_of(kind)} has {value} at {label}"
        if years < 0 or (years < SAME_TIME and kind == "discount" and value != 1):
            remedy = "discount factors start from 1 today, so remove that pillar or check market.valuation_date"
            raise InputError(f"{at}; {remedy}")
        if kind == "zero" and abs(value) > _LARGEST_ZERO_RATE:
            raise InputError(f"{at}, which is {value:.0%}; give fractions, such as 0.04, or put % in the file")
        if kind == "discount" and value <= 0:
            raise InputError(f"{place_of(kind)} is {value} at {label}; give a positive value")
        if kind == "discount" and abs(math.log(value)) > _LARGEST_RATE * max(years, 0.05):
            remedy = "give discount factors, such as 0.97; rates go in market.zero_curve"
            raise InputError(f"{at}, which is a rate of {-math.log(value) / years:.0%}; {remedy}")
        if years >= SAME_TIME:
            points.append((years, -value * years if kind == "zero" else math.log(value)))
    times, logs = np.array(points).T
    return Nodes(kind, times, logs)
