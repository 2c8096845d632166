"""Many parameter sets of one model, held as arrays so that a sweep loops inside numba."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..inputs.errors import InputError
from ..inputs.values import Flags, Floats, choice, numbers, shown
from ..kernels.lanes import MAX_FACTORS, Equations, band_address
from .base import MODELS, Model

# The columns of `Dynamics.rows`. The coefficients come last, followed by those of the envelope.
REVERSION, FORMAL, START, SIZE, COEFFICIENTS = 0, 1, 2, 2 + MAX_FACTORS, 2 + 2 * MAX_FACTORS


class Code(NamedTuple):
    """A model's compiled equations."""

    rates: int
    """The address of their callback."""
    step: int
    """That of the exact step; 0 for none."""
    factors: int


class Dynamics(NamedTuple):
    """A model set as kernels take it."""

    code: Code
    rows: Floats


@dataclass(frozen=True, eq=False)
class ModelSet:
    model: Model
    """An unchecked instance whose parameters are numbers or arrays of length `size`."""
    size: int
    single: bool = False
    """Whether `model` is an ordinary, checked one, which spares a single price the work on arrays."""
    _dynamics: dict[float, Dynamics] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, model: Model) -> "ModelSet":
        if not isinstance(model, Model):
            raise InputError(f"the model is {shown(model)}; give a model object, such as BlackScholes(sigma=0.2)")
        return cls(model, 1, single=True)

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> "ModelSet":
        """Take a `[model]` table whose keys are checked. Its values may be arrays, and outside the domain."""
        model = _unchecked("model", table)
        return cls(model, max(np.size(column) for column in _columns(model).values()))

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, index: int) -> Model:
        if not -self.size <= index < self.size:
            raise IndexError(index)
        return _checked(self.take([index]).model)

    @cached_property
    def columns(self) -> dict[str, Floats]:
        """Every numeric parameter; those of a nested model are named `levy_<key>`."""
        return {key: np.broadcast_to(value, self.size) for key, value in _columns(self.model).items()}

    @cached_property
    def valid(self) -> Flags:
        valid = np.ones(self.size, dtype=bool)
        if not self.single:
            with np.errstate(all="ignore"):
                valid &= _inside(self.model)
        return valid

    @cached_property
    def fastest_reversion(self) -> float:
        return float(max(map(np.max, self.model.speeds()), default=0.0))

    def problem(self, index: int) -> str:
        """Why one set is outside the domain; empty if it is not."""
        try:
            self[index]
        except InputError as error:
            return str(error)
        return ""

    def take(self, indices: ArrayLike) -> "ModelSet":
        chosen = np.arange(self.size)[np.asarray(indices)]
        columns = {key: value[chosen] for key, value in _columns(self.model).items() if np.ndim(value)}
        return ModelSet(_replaced(self.model, columns), chosen.size)

    def with_columns(self, columns: Mapping[str, ArrayLike]) -> "ModelSet":
        model = _replaced(self.model, {key: np.asarray(value, dtype=float) for key, value in columns.items()})
        sizes = [np.size(value) for value in _columns(model).values() if np.ndim(value)]
        return ModelSet(model, max(sizes, default=self.size))

    def dynamics(self, spot: float) -> Dynamics:
        """Compile the model if need be, and lay out a row of numbers for each set."""
        if spot not in self._dynamics:
            self._dynamics[spot] = self._laid_out(spot)
        return self._dynamics[spot]

    def __getstate__(self) -> dict[str, object]:
        """The addresses of compiled code mean nothing to another process."""
        return {**vars(self), "_dynamics": {}}

    def _laid_out(self, spot: float) -> Dynamics:
        model = self.model
        coefficients, factors, sizes = model.coefficients(), model.factors(), model.factor_sizes()
        if model.affine_in_price:
            factors, sizes = (spot, *factors[1:]), (spot + sizes[0], *sizes[1:])
        changes = model.envelope()
        envelope = _replaced(model, changes).coefficients() if changes else coefficients
        padding = (0.0,) * (MAX_FACTORS - len(factors))
        of_factors = *factors, *padding, *sizes, *padding
        values = model.mean_reversion(), model.formal(), *of_factors, *coefficients, *envelope
        if self.single:
            rows = np.fromiter(values, np.float64, len(values))[None]
        else:
            rows = np.empty((self.size, len(values)))
            for column, value in enumerate(values):
                rows[:, column] = value
        return Dynamics(_code(*model.equations(), model.name, len(coefficients), len(factors)), rows)


@cache
def _code(rates: Equations, step: Equations | None, name: str, coefficients: int, factors: int) -> Code:
    shape = (f"the {name} model", coefficients, factors)
    return Code(band_address(rates, *shape, False), band_address(step, *shape, True) if step else 0, factors)


def _build(kind: type[Model], values: Mapping[str, Any]) -> Model:
    model = object.__new__(kind)
    vars(model).update(values)
    return model


def _unchecked(place: str, table: Mapping[str, Any]) -> Model:
    kind = MODELS[table["name"]]
    table = {**kind.optional, **table}
    keys = [*kind.domain, *kind.choices, *(["levy"] if kind.nested else [])]
    if missing := [key for key in keys if key not in table and key not in kind.defaults]:
        raise InputError(f"{place} lacks {', '.join(missing)}; {kind.name} needs {', '.join(keys)}")
    values: dict[str, Any] = {}
    for key in kind.domain:
        column = numbers(f"{place}.{key}", table[key if key in table else kind.defaults[key]])
        values[key] = column if column.ndim else column[()]
    for key, valid in kind.choices.items():
        values[key] = choice(f"{place}.{key}", table[key], valid)
    if kind.nested:
        values["levy"] = _unchecked(f"{place}.levy", table["levy"])
    return _build(kind, values)


def _checked(model: Model) -> Model:
    values = {key: value.item() if isinstance(value, np.ndarray) else value for key, value in vars(model).items()}
    if model.nested:
        try:
            values["levy"] = _checked(model.inner)
        except InputError as error:
            raise InputError(str(error).replace("model", "model.levy", 1)) from None
    return type(model)(**values)


def _columns(model: Model) -> dict[str, Any]:
    columns = {key: getattr(model, key) for key in model.domain}
    if model.nested:
        columns.update({f"levy_{key}": value for key, value in _columns(model.inner).items()})
    return columns


def _replaced(model: Model, columns: Mapping[str, Any]) -> Model:
    values = {**vars(model), **{key: value for key, value in columns.items() if key in model.domain}}
    if model.nested:
        inner = {key.removeprefix("levy_"): value for key, value in columns.items() if key.startswith("levy_")}
        values["levy"] = _replaced(model.inner, inner)
    return _build(type(model), values)


def _inside(model: Model) -> bool | Flags:
    inside: bool | Flags = _inside(model.inner) if model.nested else True
    for key, interval in model.domain.items():
        inside = inside & interval.holds(getattr(model, key))
    for rule in model.rules:
        inside = inside & rule.holds(model)
    return inside
