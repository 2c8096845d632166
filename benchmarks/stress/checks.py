"""Which case a number stands for, and what is wrong with it."""

import logging
import time
import traceback
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

from .alone import check_alone
from .cases import draw
from .faults import Fault
from .in_grid import check_in_grid
from .trades import draw_trade
from .wide import check_wide


class Family(NamedTuple):
    name: str
    share: int
    """Of a round of cases. The dear families come less often."""
    draw: Callable[[int], Any]
    check: Callable[[Any], Iterable[Fault]]


FAMILIES = (
    Family("lognormal", 26, partial(draw_trade, kind="lognormal"), check_alone),
    Family("jumps", 5, partial(draw_trade, kind="jumps"), check_alone),
    Family("factor", 8, partial(draw_trade, kind="factor"), check_alone),
    Family("lognormal grid", 2, partial(draw_trade, kind="lognormal"), check_in_grid),
    Family("jumps grid", 1, partial(draw_trade, kind="jumps"), check_in_grid),
    Family("factor grid", 2, partial(draw_trade, kind="factor"), check_in_grid),
    Family("wide", 3, draw, check_wide),
)
# A round's length is odd, so that the wide family meets each of the sixteen models in turn.
_ROUND = [family for family in FAMILIES for _ in range(family.share)]


class Outcome(NamedTuple):
    number: int
    family: str
    case: str
    seconds: float
    """Of CPU."""
    faults: list[Fault]


def quieten() -> None:
    """A case gives both a tolerance and paths, whichever method it gets, and the product warns of the idle one."""
    logging.getLogger("asiangrid").setLevel(logging.ERROR)


def check(number: int) -> Outcome:
    family, started = _ROUND[number % len(_ROUND)], time.process_time()
    case = family.draw(number)
    try:
        faults = list(family.check(case))
    except Exception as error:
        faults = [Fault(type(error).__name__, traceback.format_exc(-3))]
    return Outcome(number, family.name, str(case), time.process_time() - started, faults)
