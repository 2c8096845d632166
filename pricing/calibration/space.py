"""The parameters that a fit may move, their bounds, and the coordinates in which it moves them.

A coordinate is asinh(value/unit): logarithmic for large values, as suits a scale, yet able to reach and cross zero.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..inputs.errors import InputError, suggest
from ..inputs.values import Floats, choice, number, shown
from ..models import MODELS, Interval, Model, ModelSet

Held = Collection[str] | Mapping[str, float | None]
"""Parameters to hold at the model's values, or at the values given."""
Bounds = Mapping[str, tuple[float | None, float | None]]

_REACH = 30.0  # how many times its usual size a parameter may get, which keeps a fit from drifting without end
_MARGIN = 1e-6  # from an open end of a domain


def starting_model(table: Mapping[str, Any], place: str = "model") -> dict[str, Any]:
    """A `[model]` table with the parameters that it lacks taken from the model's example."""
    kind = MODELS[choice(f"{place}.name", table.get("name"), MODELS)]
    example = {key: value for key, value in kind.example().table().items() if key not in kind.defaults}
    if isinstance(table.get("levy"), Mapping):
        return {**example, **table, "levy": starting_model(table["levy"], f"{place}.levy")}
    return {**example, **table}


@dataclass(frozen=True)
class Space:
    """Points are arrays of coordinates, one for each of `keys`."""

    base: ModelSet
    keys: tuple[str, ...]
    units: Floats
    limits: Floats
    """The lowest and the highest value of each parameter."""
    usual: Floats
    """The lowest and the highest value of a random start."""

    @classmethod
    def around(cls, model: Model, held: Held, bounds: Bounds, spot: float = 1.0) -> Self:
        base = ModelSet.of(model)
        names = list(base.columns)
        values = held_values(held, names)
        limits = {_key("bounded", key, names): pair for key, pair in bounds.items()}
        if both := values.keys() & limits.keys():
            raise InputError(f"{min(both)} is both fixed and bounded; choose one")
        base = base.with_columns({key: number(f"fixed {key}", x) for key, x in values.items() if x is not None})
        rows = {}
        for key in names:
            owner, name = (model.inner, key.removeprefix("levy_")) if key.startswith("levy_") else (model, key)
            value, domain = float(base.columns[key][0]), owner.domain[name]
            if key not in values:
                rows[key] = _lay_out(key, value, domain, _usual(owner, name, spot), limits.get(key, (None, None)))
            elif not domain.holds(value):
                raise InputError(f"{key} is fixed at {value}; in {owner.name} it must be {domain}")
        if not rows:
            raise InputError(f"every parameter of {model.name} is fixed; leave at least one free")
        units, limited, usual = (np.array(field).T for field in zip(*rows.values(), strict=True))
        return cls(base, tuple(rows), units, limited, usual)

    @cached_property
    def box(self) -> Floats:
        """The lowest and the highest point."""
        return np.arcsinh(self.limits / self.units)

    @property
    def start(self) -> Floats:
        """The model's own parameters, moved inside the bounds."""
        values = np.array([self.base.columns[key][0] for key in self.keys])
        return np.asarray(np.arcsinh(np.clip(values, *self.limits) / self.units))

    def models(self, points: Floats) -> ModelSet:
        values = np.clip(self.units * np.sinh(np.atleast_2d(points)), *self.limits)
        return self.base.with_columns(dict(zip(self.keys, values.T, strict=True)))

    def draw(self, count: int, seed: int) -> Floats:
        """Up to `count` random points inside the model's domain."""
        random = np.random.default_rng(seed)
        low, high = np.arcsinh(self.usual / self.units)
        points = np.empty((0, len(self.keys)))
        for _ in range(100):
            if len(points) >= count:
                break
            drawn = random.uniform(low, high, (count, len(self.keys)))
            points = np.concatenate([points, drawn[self.models(drawn).valid]])
        return points[:count]


def held_values(held: Held, names: list[str]) -> dict[str, float | None]:
    given = held if isinstance(held, Mapping) else dict.fromkeys([held] if isinstance(held, str) else held)
    return {_key("fixed", key, names): value for key, value in given.items()}


def _key(role: str, key: str, names: list[str]) -> str:
    name = str(key).strip().lower().replace("levy.", "levy_")
    if name not in names:
        raise InputError(f"the {role} parameter {shown(key)} is not one of the model's; {suggest(name, names)}")
    return name


def _usual(model: Model, key: str, spot: float) -> tuple[float, float]:
    if usual := model.facts(key).usual_at(spot):
        return usual
    value = getattr(model, key)  # a user's own model is searched around its start
    return (value / 3, value * 3) if value > 0 else (2 * value - 0.5, 0.5 - value)


def _lay_out(
    key: str, value: float, domain: Interval, usual: tuple[float, float], asked: tuple[float | None, float | None]
) -> tuple[float, tuple[float, float], tuple[float, float]]:
    """A parameter's unit, its limits and the range of its random starts."""
    unit = usual[0] if usual[0] > 0 else (usual[1] - usual[0]) / 3
    reach = max(_REACH * max(map(abs, usual)), 3 * abs(value))
    if not isinstance(asked, tuple | list) or len(asked) != 2:
        raise InputError(f"the bounds of {key} are {shown(asked)}; give a lowest and a highest value")
    low, high = (None if end in (None, -math.inf, math.inf) else number(f"a bound of {key}", end) for end in asked)
    reach = max(reach, 3 * abs(low or 0.0), 3 * abs(high or 0.0))
    low = max(-reach if low is None else low, domain.low + _MARGIN * domain.open_low)
    high = min(reach if high is None else high, domain.high - _MARGIN * domain.open_high)
    if not low < high:
        remedy = f"give a lower bound below the upper one, where {key} may be {domain}, or fix it"
        raise InputError(f"the bounds of {key} are {asked[0]} and {asked[1]}, which leave no room; {remedy}")
    first, last = max(usual[0], low), min(usual[1], high)
    return unit, (low, high), (first, last) if first < last else (low, high)
