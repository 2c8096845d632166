"""What a stage of a path step is, and the state that it works on.

The state of a batch is one flat array of rows, `BATCH` long each. A step starts with CLOCK equal to its span. A stage
that moves a variance leaves ∫V dt there instead, and ∫√V dW in SHOCK. Lévy stages run for the time in CLOCK, so the
same stage serves a model and its time change.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ..inputs.values import Floats
from ..kernels.compile import callback
from ..kernels.lanes import MAX_FACTORS

BATCH = 256
LOG_PRICE, FACTOR = 0, BATCH
CLOCK, SHOCK, DEBT, SCRATCH, SPARE = ((1 + MAX_FACTORS + row) * BATCH for row in range(5))
STATE = SPARE + BATCH

_SIGNATURE = "void(CPointer(f8), CPointer(f8), f8, i8)"
_move: Any = None  # bound to the routine of a stage from outside the package


def _exact(_step: float, _horizon: float) -> float:
    return 0.0


class Stage(NamedTuple):
    move: Callable[..., None]
    """A function of (coefficients, state, span, key). Outside this package, decorate it with `routine`."""
    coefficients: Sequence[float] | Floats
    cost: float = 2.0
    """Roughly the nanoseconds of one path's step."""
    events: float = 0.0
    """Roughly how many jumps a year it handles one at a time."""
    bias: Callable[[float, float], float] = _exact
    """Of (step, horizon): a bound on the bias of a payoff over that horizon, in units of its standard deviation."""
    roughness: float = 0.0
    """Near zero a factor's logarithm is rough: its average over a window has this bias times step/window."""
    euler: "Stage | None" = None
    """What stands in for it in Euler's scheme, if that differs."""
    quick: "Stage | None" = None
    """A cheaper stand-in for when only a control's remainder is simulated. Its bias is that of the remainder."""

    def address(self) -> int:
        title = f"the sampler of {self.move.__name__.strip('_').replace('_', ' ')}"
        if hasattr(self.move, "py_func"):
            return int(callback(_foreign, _SIGNATURE, title, _move=self.move).address)
        return int(callback(self.move, _SIGNATURE, title).address)


PathStep = tuple[Stage, ...]


def _foreign(coefficients: Any, state: Any, span: float, key: int) -> None:
    _move(coefficients, state, span, key)
