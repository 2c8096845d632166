"""What every model offers: parameters, a domain, and the pair (F, R) of its affine transform.

With X the log-price less its carry and V the factors,

    log E exp(p·X(T) + ψ·V(T)) = φ(T) + ψ(T)·V(0),   φ' = F(p, ψ),   ψ' = R(p, ψ),   p' = −reversion·p,

where the prime is the derivative in time to go. Methods that return numbers use only arithmetic that broadcasts,
because a `ModelSet` calls them with arrays in place of the parameters.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import FunctionType, MappingProxyType
from typing import Any, ClassVar, Self

from ..inputs.errors import InputError
from ..inputs.values import choice, number, shown
from ..kernels.compile import inline
from ..samplers import PathStep
from .domain import Interval, Rule

_REGISTRY: dict[str, type["Model"]] = {}
MODELS: Mapping[str, type["Model"]] = MappingProxyType(_REGISTRY)


@dataclass(frozen=True, kw_only=True)
class Model:
    """A model with factors. A subclass that sets `name` can be used in jobs."""

    name: ClassVar[str]
    domain: ClassVar[Mapping[str, Interval]]
    """The numeric parameters, in order."""
    rules: ClassVar[tuple[Rule, ...]] = ()
    typical: ClassVar[Mapping[str, Any]]
    """The parameters of `example`."""
    choices: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    defaults: ClassVar[Mapping[str, str]] = {}
    """Optional parameters, each with the parameter whose value it takes."""
    nested: ClassVar[bool] = False
    """Whether a Lévy model is held in `levy`."""
    martingale: ClassVar[bool] = True
    """Whether E exp(X(t)) = 1, so that the carry alone sets the forward."""
    affine_in_price: ClassVar[bool] = False
    """Whether the first factor is the price itself, and there is no X."""
    has_variance: ClassVar[bool] = False
    """Whether the first factor is the one that `underlying = "variance"` means."""
    factor_names: ClassVar[tuple[str, ...]] = ("variance",)
    """What `simulate` calls the factors."""

    rates: ClassVar[Callable[..., Any]]
    """A function of (coefficients, p, ψ) that returns (F, R₁, …). NaN means an infinite moment."""
    step: ClassVar[Callable[..., Any] | None] = None
    """Optionally, one of (coefficients, p, ψ, span) that returns the exact (Δφ, ψ₁, …) while p is constant."""

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            _REGISTRY[cls.name] = cls
        for key in ("rates", "step", "exponent"):
            if isinstance(vars(cls).get(key), FunctionType):
                setattr(cls, key, inline(vars(cls)[key]))
        if vars(cls).keys() & {"rates", "exponent"} and "path_step" not in vars(cls):
            cls.path_step = Model.path_step  # type: ignore[method-assign]  # a parent's paths follow other equations

    def __post_init__(self) -> None:
        for key, source in self.defaults.items():
            if getattr(self, key) is None:
                object.__setattr__(self, key, getattr(self, source))
        for key in self.domain:
            object.__setattr__(self, key, number(f"model.{key}", getattr(self, key)))
        for key, valid in self.choices.items():
            object.__setattr__(self, key, choice(f"model.{key}", getattr(self, key), valid))
        if self.nested and not isinstance(self.inner, Levy):
            raise InputError(f"model.levy is {shown(self.inner)}; give a Lévy model, such as Kou or NIG")
        for key, interval in self.domain.items():
            if not interval.holds(getattr(self, key)):
                raise InputError(f"model.{key} is {getattr(self, key)}; in {self.name} it must be {interval}")
        for rule in self.rules:
            if not rule.holds(self):
                values = ", ".join(f"{key} = {getattr(self, key)}" for key in self.domain if key in rule.text)
                raise InputError(f"model has {values}; {self.name} needs {rule.text}")

    @classmethod
    def parameters(cls) -> tuple[str, ...]:
        return tuple(cls.domain)

    @classmethod
    def example(cls) -> Self:
        return cls(**cls.typical)

    @property
    def inner(self) -> "Levy":
        """The nested Lévy model."""
        return vars(self)["levy"]  # type: ignore[no-any-return]

    def table(self) -> dict[str, Any]:
        """The `[model]` table of a job."""
        table = {"name": self.name, **{key: getattr(self, key) for key in (*self.domain, *self.choices)}}
        return {**table, "levy": self.inner.table()} if self.nested else table

    def coefficients(self) -> tuple[Any, ...]:
        """The numbers that `rates` and `step` receive."""
        return tuple(getattr(self, key) for key in self.domain)

    def factors(self) -> tuple[Any, ...]:
        """Each factor's value today."""
        return ()

    def factor_sizes(self) -> tuple[Any, ...]:
        """How large each factor usually gets, which is how much an error in its ψ matters."""
        return tuple(abs(value) + 1.0 for value in self.factors())

    def mean_reversion(self) -> Any:
        return 0.0

    def formal(self) -> Any:
        """Whether the transform belongs to no real process, so that its prices are only formal."""
        return False

    def envelope(self) -> dict[str, Any]:
        """Parameter changes that give a transform as large as this one's peaks, where its modulus ripples."""
        return {}

    def path_step(self) -> PathStep:
        """The stages that move a path over one step. Those of a nested model follow them, on the clock that they leave.

        A model with none cannot be simulated.
        """
        return ()

    def equations(self) -> tuple[Callable[..., Any], Callable[..., Any] | None]:
        """The inline functions for the rates and for the exact step."""
        return type(self).rates, type(self).step


@dataclass(frozen=True, kw_only=True)
class Levy(Model):
    """A model with independent increments, and so no factor."""

    exponent: ClassVar[Callable[..., complex]]
    """A function of (coefficients, p) that returns F(p) = log E exp(p·X(1)), with F(0) = F(1) = 0."""

    def equations(self) -> tuple[Callable[..., Any], None]:
        return type(self).exponent, None


def has_independent_increments(model: Model) -> bool:
    """A Lévy exponent that is given a mean reversion no longer has them."""
    return isinstance(model, Levy) and type(model).mean_reversion is Model.mean_reversion
