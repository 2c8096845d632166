"""Say so when a simulation cannot honour a setting. A job goes on, since its prices and errors are still right."""

import logging
from functools import lru_cache

from .claims import Run
from .layout import BOUND, MEAN, NONE, OWN, TWIN
from .scheme import Scheme

_log = logging.getLogger(__name__)
_HONOURED_BY = {"lower_bound": (BOUND, OWN), "geometric": (TWIN, OWN)}
_STAND_INS = {TWIN: "the option on the other average", MEAN: "the known mean of the gain", NONE: "no control"}
_WHY_MISSING = {
    "lower_bound": "it needs a log-price that is uncertain and has a moment above the first",
    "geometric": "no transform prices that option",
}


def warn_of_scheme(scheme: Scheme) -> None:
    """Euler's step of a Lévy process is its exact one, but that of a factor is not."""
    if scheme.numerics.scheme == "euler" and scheme.model.factors() and not scheme.has_euler_stage:
        cause = f"no stage of the path_step of {scheme.model.name} has an Euler step"
        _warn_once(f'numerics.scheme is "euler", but {cause}, so its own are used; give a stage its `euler`')


def warn_of_settings(scheme: Scheme, run: Run) -> None:
    numerics = scheme.numerics
    warn_of_scheme(scheme)
    if honoured := _HONOURED_BY.get(numerics.control):
        for kind in {control.kind for control in run.controls}.difference(honoured):
            cause = f"a contract has no such control under {scheme.model.name}, as {_WHY_MISSING[numerics.control]}"
            _warn_once(f'numerics.control is "{numerics.control}", but {cause}; it takes {_STAND_INS[kind]} instead')


@lru_cache(maxsize=64)
def _warn_once(message: str) -> None:
    """A grid would repeat it for every parameter set."""
    _log.warning(message)
