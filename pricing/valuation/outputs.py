"""The variables of a result: what each is called, what it costs, and how it is found if no engine gives it."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..affine.averages import expected_average
from ..affine.process import Gaussian, Process
from ..contracts.payoff import Average
from ..contracts.schedule import Schedule
from ..engines.bumps import MARKET_KEYS
from ..engines.clock import retimed
from ..engines.gaussian.outputs import gaussian_moments
from ..engines.interface import Outputs
from ..engines.numerics import Numerics
from ..engines.simulation.outputs import lower_bounds
from ..inputs.errors import InputError
from ..inputs.values import Floats, choice, shown
from ..market.market import Market
from ..models.domain import MONEY, NO_UNIT, NORMAL_VOLATILITY, VOLATILITY

Compute = Callable[[Process, Schedule, Numerics, Outputs], Floats]


class Output(NamedTuple):
    long_name: str
    units: str = MONEY
    pricings: int = 0
    """How many it adds to the price's one."""
    compute: Compute | None = None
    """From one contract and what its engine gave, an array that broadcasts to [set, call or put, strike, label]."""
    labels: Callable[[Market], Sequence[str]] | None = None
    """Those of a last dimension of its own, such as a curve's pillars. Without them the array has no such axis."""


def _forward(process: Process, schedule: Schedule, _: Numerics, given: Outputs) -> Floats:
    mean = expected_average(process, schedule)[:, None, None]
    if isinstance(process, Gaussian) and schedule.average is Average.GEOMETRIC and schedule.last_time:
        return gaussian_moments(process, schedule)[0][:, None]
    return np.where(np.isnan(mean), given.get("forward", np.nan), mean)


def _turnbull_wakeman(process: Process, schedule: Schedule, *_: object) -> Floats:
    from .approximations import turnbull_wakeman  # loads scipy.special, which a price does not need

    return turnbull_wakeman(process, schedule)


def computed(compute: Compute, process: Process, schedule: Schedule, numerics: Numerics, given: Outputs) -> Floats:
    """An output of one contract, in the model's own time if it runs on a clock. Then there is one parameter set."""
    if not (process.needs_clock and schedule.last_time):
        return compute(process, schedule, numerics, given)
    return compute(*retimed(process, schedule), numerics, given)


def _lower_bound(process: Process, schedule: Schedule, numerics: Numerics, given: Outputs) -> Floats:
    if "lower_bound" in given:
        return given["lower_bound"]
    if isinstance(process, Gaussian):
        return np.maximum(given["price"] - 4 * given["error"], 0.0)
    return lower_bounds(process, schedule, numerics.tolerance * process.scale)


GREEKS, ERROR = ("delta", "gamma", "theta", "vega"), "_error"
RESULTS = {
    "price": Output("present value"),
    "error": Output("error of the price"),
    "status": Output("status of the price", NO_UNIT),
    "method": Output("pricing method", NO_UNIT),
}
VARIABLES = {
    "delta": Output("delta", NO_UNIT),
    "gamma": Output("gamma", "1/currency"),
    "theta": Output("change in the price over one day", pricings=1),
    "vega": Output("change in the price for one volatility point", pricings=5),
    "normal_vol": Output("normal implied volatility", NORMAL_VOLATILITY),
    "turnbull_wakeman": Output("price of a lognormal with two moments", pricings=1, compute=_turnbull_wakeman),
    "implied_vol": Output("implied volatility", VOLATILITY, pricings=4),
    "forward": Output("expected average", compute=_forward),
    "lower_bound": Output("lower bound on the price", pricings=2, compute=_lower_bound),
}


def output(name: str) -> Output:
    """A result, a variable, or the derivative `d_<key>`."""
    if found := RESULTS.get(name) or VARIABLES.get(name):
        return found
    if name.endswith(ERROR):
        greek = output(name.removesuffix(ERROR))
        return Output(f"error of the {greek.long_name}", greek.units)
    key = name.removeprefix("d_")
    return Output(f"derivative of the price by {key}", f"currency per unit of {key}", pricings=2)


def check_variables(names: object, parameter_keys: Iterable[str]) -> tuple[str, ...]:
    """The names of `output.variables`, normalised. Grids and books have no room for a dimension of an output's own."""
    names = [names] if isinstance(names, str) else names
    if not isinstance(names, Iterable):
        raise InputError(f'output.variables is {shown(names)}; give a list, such as ["delta", "gamma"]')
    valid = [name for name, variable in VARIABLES.items() if not variable.labels]
    valid += [f"d_{key}" for key in (*parameter_keys, *MARKET_KEYS)]
    valid += [name + ERROR for name in valid if name in GREEKS or name.startswith("d_")]
    return tuple(dict.fromkeys(choice("an entry of output.variables", name, valid) for name in names))
