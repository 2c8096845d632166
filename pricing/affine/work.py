"""The layout of a sweep's one work array, and of its knots."""

from ..inputs.values import Floats
from ..kernels.compile import allocating, inline
from ..kernels.lanes import LANES, MAX_FACTORS, PSI
from ..kernels.vectors import WIDTH, aligned
from .tableaus import MAX_STAGES

# A state, a trial state and each stage's slopes; then values for each lane, of which Z and RESULT are complex.
STATE = 2 * (PSI + MAX_FACTORS) * LANES
TRIAL, SLOPES = STATE, 2 * STATE
Z, ALLOWED, ERROR, LOCAL, RESULT = (SLOPES + MAX_STAGES * STATE + LANES * row for row in (0, 2, 3, 4, 5))
# The effort so far, in steps of order 5; the length of the sweep; its first lane; and each tableau's next step.
STEPS, HORIZON, FIRST_LANE, STEP = (RESULT + 2 * LANES + offset for offset in range(4))
SAVED = RESULT + 3 * LANES  # the state, while a roll finds the loadings of another future
FUTURE_LANE = LANES - 1
NARROW = LANES - WIDTH
"""A sweep that starts at this lane, and not at 0, leaves the others alone and takes a third of the time."""

# The columns of a knot: its time, the load a + b·z put on there, and that of a year of the interval before it.
# Where DELIVERY is not 0, this knot and those before it read the future that is delivered then.
# Further columns are a polynomial in the time since the knot before, which multiplies the load of the interval.
TIME, AT, AT_Z, DURING, DURING_Z, DELIVERY, SHAPE = range(7)


@allocating
def new_work() -> Floats:
    work = aligned(SAVED + STATE)
    for index in range(SAVED):  # the lanes that a narrow sweep leaves alone must not hold slow subnormal numbers
        work[index] = 0.0
    return work


@inline
def lane_value(work: Floats, start: int, lane: int) -> complex:
    return complex(work[start + lane], work[start + LANES + lane])


@inline
def set_lane(work: Floats, start: int, lane: int, value: complex) -> None:
    work[start + lane], work[start + LANES + lane] = value.real, value.imag
