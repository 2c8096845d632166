"""How accurate prices must be, and by which method."""

from dataclasses import dataclass

from ..inputs.errors import InputError
from ..inputs.values import choice, count, number

MAX_PATHS = 10**12
_CHOICES = {
    "method": ("auto", "cos", "fourier", "recursion", "monte_carlo"),
    "control": ("auto", "lower_bound", "geometric", "none"),
    "scheme": ("auto", "euler"),
}
_COUNTS = {"paths": (2, MAX_PATHS), "max_paths": (2, MAX_PATHS), "seed": (0, 2**63 - 1), "steps_per_year": (1, 10**6)}


@dataclass(frozen=True, kw_only=True)
class Numerics:
    """The `[numerics]` table of a job. Tolerances are fractions of the spot, or absolute for the variance."""

    tolerance: float = 1e-8
    mc_tolerance: float = 1e-5
    paths: int | None = None
    max_paths: int = 200_000_000
    seed: int = 0
    method: str = "auto"
    control: str = "auto"
    scheme: str = "auto"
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
