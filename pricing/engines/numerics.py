"""How accurate prices must be, and by which method."""

from dataclasses import dataclass
from typing import Literal, get_args

from ..codes import Method
from ..inputs.errors import InputError
from ..inputs.values import choice, count, number

MAX_PATHS = 10**12
ControlName = Literal["auto", "lower_bound", "geometric", "none"]
SchemeName = Literal["auto", "euler"]
_CHOICES = {
    "method": ("auto", *(method.name.lower() for method in Method if method not in (Method.NONE, Method.CLOSED_FORM))),
    "control": get_args(ControlName),
    "scheme": get_args(SchemeName),
}
_COUNTS = {"paths": (2, MAX_PATHS), "max_paths": (2, MAX_PATHS), "seed": (0, 2**63 - 1), "steps_per_year": (1, 10**6)}


@dataclass(frozen=True)
class Numerics:
    """The `[numerics]` table of a job. Tolerances are fractions of the spot, or absolute for the variance."""

    tolerance: float = 1e-8
    mc_tolerance: float = 1e-5
    paths: int | None = None
    max_paths: int = 200_000_000
    seed: int = 0
    method: str = "auto"
    control: ControlName = "auto"
    scheme: SchemeName = "auto"
    steps_per_year: int | None = None

    def __post_init__(self) -> None:
        values = vars(self)
        for key in ("tolerance", "mc_tolerance"):
            values[key] = number(f"numerics.{key}", values[key])
            if not 0 < values[key] <= 1:
                raise InputError(f"numerics.{key} is {values[key]}; give a fraction of the spot above 0, such as 1e-6")
        for key, valid in _CHOICES.items():
            if type(values[key]) is not str or values[key] not in valid:
                values[key] = choice(f"numerics.{key}", values[key], valid)
        for key, limits in _COUNTS.items():
            if values[key] is not None or key in ("max_paths", "seed"):
                values[key] = count(f"numerics.{key}", values[key], *limits)

    @property
    def allowed_noise(self) -> float:
        """The largest standard error of an `ok` cell. With a fixed count of paths, any finite one is."""
        return 1e200 if self.paths else self.mc_tolerance

    @property
    def asks_for_paths(self) -> bool:
        """Whether a setting has a meaning only in a simulation, so that `auto` prefers one to an approximation."""
        return bool(self.paths or self.steps_per_year) or self.control != "auto" or self.scheme != "auto"


class ReleasedNumerics(Numerics):
    """The same settings in a store that was begun before `auto` had approximations, and that it finishes without."""

    asks_for_paths = True


DEFAULT_NUMERICS = Numerics()
