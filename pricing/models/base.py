"""What every model offers: parameters, a domain, and the pair (F, R) of its affine transform.

With X the log-price less its carry and V the factors,

    log E exp(p·X(T) + ψ·V(T)) = φ(T) + ψ(T)·V(0),   φ' = F(p, ψ),   ψ' = R(p, ψ),   p' = −reversion·p,

where the prime is the derivative in time to go. Methods that return numbers use only arithmetic that broadcasts,
because a `ModelSet` calls them with arrays in place of the parameters.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from types import FunctionType, MappingProxyType
from typing import Any, ClassVar, Self

from ..inputs.errors import InputError
from ..inputs.values import choice, number, shown
from ..kernels.compile import inline
from ..kernels.lanes import Coefficients, Equations
from ..samplers import PathStep
from .domain import Interval, Parameter, Rule

_REGISTRY: dict[str, type["Model"]] = {}
MODELS: Mapping[str, type["Model"]] = MappingProxyType(_REGISTRY)


@dataclass(frozen=True, kw_only=True)
class Model:
    """The base of a model with up to four factors. A subclass that sets `name` can be used in jobs.

    A subclass is a frozen dataclass of its parameters that defines `domain`, `rates` and `factors`.

    Example:
        >>> isinstance(Heston.example(), Model), Heston.parameters()
        (True, ('v0', 'kappa', 'theta', 'xi', 'rho'))
    """

    name: ClassVar[str]
    domain: ClassVar[Mapping[str, Interval]]
    """The numeric parameters, in order."""
    rules: ClassVar[tuple[Rule, ...]] = ()
    typical: ClassVar[Mapping[str, Any]]
    """The parameters of `example`."""
    choices: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    defaults: ClassVar[Mapping[str, str]] = {}
    """Optional parameters, each with the parameter whose value it takes."""
    optional: ClassVar[Mapping[str, float]] = {}
    """Other optional parameters, each with its default."""
    nested: ClassVar[bool] = False
    """Whether a Lévy model is held in `levy`."""
    martingale: ClassVar[bool] = True
    """Whether E exp(X(t)) = 1, so that the carry alone sets the forward."""
    affine_in_price: ClassVar[bool] = False
    """Whether the first factor is the price itself, and there is no X."""
    takes_any_sign: ClassVar[bool] = False
    """Whether the spot and the forwards may be zero or negative."""
    has_variance: ClassVar[bool] = False
    """Whether the first factor is the one that `underlying = "variance"` means."""
    factor_names: ClassVar[tuple[str, ...]] = ("variance",)
    """What `simulate` calls the factors."""
    roughness: ClassVar[float] = 12
    """How many times dearer a recursion is than under Black-Scholes. The default suits pure jumps."""

    rates: ClassVar[Equations]
    """A function of (coefficients, p, ψ) that returns (F, R₁, …). NaN means an infinite moment."""
    step: ClassVar[Equations | None] = None
    """Optionally, one of (coefficients, p, ψ, span) that returns the exact (Δφ, ψ₁, …) while p is constant."""

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            _REGISTRY[cls.name] = cls
            if cls.__module__.startswith(__package__):
                cls.__doc__ = _help(cls)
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
    def facts(cls, key: str) -> Parameter:
        """All that is known of a parameter, which for a user's model may be no more than its interval."""
        interval = cls.domain[key]
        return interval if isinstance(interval, Parameter) else Parameter(**vars(interval))

    @classmethod
    def example(cls) -> Self:
        return cls(**cls.typical)

    @property
    def inner(self) -> "Levy":
        """The nested Lévy model."""
        return vars(self)["levy"]  # type: ignore[no-any-return]

    def is_built_in(self) -> bool:
        return type(self).__module__.startswith(__package__) and (not self.nested or self.inner.is_built_in())

    def has_iid_returns(self) -> bool:
        """Whether returns are independent and stationary. A Lévy exponent with a mean reversion loses that."""
        return isinstance(self, Levy) and type(self).mean_reversion is Model.mean_reversion

    def speeds(self, *of: str) -> list[float]:
        """The speeds at which these things revert, or all things. Any parameter of unknown meaning may be one."""
        facts = {key: self.facts(key) for key in self.domain}
        speeds = {key for key, fact in facts.items() if fact.reverts and (not of or fact.reverts in of)}
        return [abs(getattr(self, key)) for key, fact in facts.items() if key in speeds or fact.usual is None]

    def table(self) -> dict[str, Any]:
        """The `[model]` table of a job."""
        table = {"name": self.name, **{key: getattr(self, key) for key in (*self.domain, *self.choices)}}
        return {**table, "levy": self.inner.table()} if self.nested else table

    def coefficients(self) -> Coefficients:
        """The numbers that `rates` and `step` receive."""
        return tuple([getattr(self, key) for key in self.domain])

    def factors(self) -> Coefficients:
        """Each factor's value today."""
        return ()

    def factor_sizes(self) -> Coefficients:
        """How large each factor usually gets, which is how much an error in its ψ matters."""
        return tuple([abs(value) + 1.0 for value in self.factors()])

    def mean_reversion(self) -> float:
        return 0.0

    def formal(self) -> bool:
        """Whether the transform belongs to no real process, so that its prices are only formal."""
        return False

    def envelope(self) -> dict[str, float]:
        """Parameter changes that give a transform as large as this one's peaks, where its modulus ripples."""
        return {}

    def path_step(self) -> PathStep:
        """The stages that move a path over one step. Those of a nested model follow them, on the clock that they leave.

        A model with none cannot be simulated.
        """
        return ()

    def equations(self) -> tuple[Equations, Equations | None]:
        """The inline functions for the rates and for the exact step."""
        return type(self).rates, type(self).step


@dataclass(frozen=True, kw_only=True)
class Levy(Model):
    """The base of a model with independent increments. A subclass defines `domain` and `exponent`.

    Example:
        >>> from dataclasses import dataclass
        >>> @dataclass(frozen=True, kw_only=True)
        ... class Brownian(Levy):
        ...     variance: float
        ...     name = "brownian"
        ...     domain = {"variance": Interval(0)}
        ...     def exponent(parameters, p):
        ...         return parameters[0] * (p * p - p) / 2
        >>> european = Asian(strike=100, maturity=1, average="none")
        >>> price(Brownian(variance=0.04), european, Market(spot=100)).price.round(4)
        np.float64(7.9656)
    """

    exponent: ClassVar[Equations]
    """A function of (coefficients, p) that returns F(p) = log E exp(p·X(1)), with F(0) = F(1) = 0."""

    def equations(self) -> tuple[Equations, None]:
        return type(self).exponent, None


def _help(kind: type[Model]) -> str:
    """The docstring of a built-in model, with its parameters and an example added from what it declares."""
    facts = {key: kind.facts(key) for key in kind.domain}
    arguments = [f"{key}: The {fact.meaning}; {fact}." for key, fact in facts.items()]
    arguments += [f"{key}: {' or '.join(map(repr, valid))}." for key, valid in kind.choices.items()]
    arguments += ["levy: The Lévy model that runs on the clock."] * kind.nested
    conditions = [f"It needs {rule.text}." for rule in kind.rules]
    conditions += [f"`{key}` defaults to `{source}`." for key, source in kind.defaults.items()]
    values = ", ".join(f"{key}={value!r}" for key, value in kind.typical.items())
    example = f">>> {kind.__name__}({values}).name", repr(kind.name)
    sections = "\n    ".join(["Args:", *arguments]), "\n    ".join(["Example:", *example])
    return "\n\n".join([" ".join([kind.__doc__ or "", *conditions]), *sections])
