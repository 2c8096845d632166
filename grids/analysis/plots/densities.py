"""The densities of a selection's averages, worked out from its job on one scale of prices."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from asiangrid.pricing import Asian, InputError, Market, density, price
from asiangrid.pricing.affine.averages import expected_average
from asiangrid.pricing.codes import Method, Status
from asiangrid.pricing.contracts.payoff import Average
from asiangrid.pricing.engines.numerics import DEFAULT_NUMERICS
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.models import Model, ModelSet
from asiangrid.pricing.valuation.request import Request

from ..cells import requests
from ..labels import axes_of

_POINTS, _SIMULATED_POINTS, _PATHS = 161, 61, 50_000
_CERTAIN = 1e-6  # a deviation below this leaves no density to draw
_REACH, _TAIL_REACH = 4.0, 7.0  # standard deviations either side of the mean; the second for a log scale
# A log scale would magnify a method's noise, so it leaves out what lies below these fractions of the peak.
_FLOOR, _FLOORS = 1e-6, {Method.CONDITIONAL: 2e-3, Method.MONTE_CARLO: 1e-2}


class _Law(NamedTuple):
    """The average of one cell, as the underlying of a fixed-strike call."""

    model: Model
    contract: Asian
    market: Market
    method: Method
    discount: float
    mean: float
    deviation: float = 0.0
    """Roughly. It is that of the logarithm, unless the average may have any sign."""

    @property
    def simulated(self) -> bool:
        return self.method == Method.MONTE_CARLO

    def calls(self, strikes: Floats) -> Floats:
        """Undiscounted."""
        contract = replace(self.contract, strike=strikes)
        if self.simulated:  # each method gets only its own setting, or the user would be warned of the other
            return price(self.model, contract, self.market, paths=_PATHS).price / self.discount
        if self.method == Method.CONDITIONAL:
            return price(self.model, contract, self.market, method="conditional").price / self.discount
        return price(self.model, contract, self.market, tolerance=1e-7).price / self.discount

    def limits(self, deviations: float = _REACH) -> tuple[float, float]:
        if self.model.takes_any_sign:
            return self.mean - deviations * self.deviation, self.mean + deviations * self.deviation
        reach = min(deviations * self.deviation, 4.0)
        return self.mean * np.exp(-1.2 * reach), self.mean * np.exp(reach / np.sqrt(1 + reach))

    def density(self, levels: Floats) -> Floats:
        if not self.simulated:
            return density(self.model, self.contract, self.market, levels)
        # The density is the second derivative of the call by its strike (Breeden and Litzenberger).
        strikes = np.linspace(*self.limits(), _SIMULATED_POINTS)
        curvature = np.diff(self.calls(strikes), 2) / (strikes[1] - strikes[0]) ** 2
        return np.asarray(np.interp(levels, strikes[1:-1], np.maximum(curvature, 0.0), np.nan, np.nan))

    def tails(self, levels: Floats) -> Floats:
        """The density, where it stands clear of the method's noise."""
        values = self.density(levels)
        return np.where(values > _FLOORS.get(self.method, _FLOOR) * np.nanmax(values), values, np.nan)


def densities(surface: xr.Dataset, notes: list[str], log: bool = False) -> xr.Dataset:
    """A layer with the selection's axes and `level`. For a `log` scale it reaches further into the tails."""
    cells = list(requests(surface))
    laws = [_law(request) for request in cells]
    limits = np.array([law.limits(_TAIL_REACH if log else _REACH) for law in laws if law])
    if not limits.size:
        reason = "each is invalid, is a strip of several averages or has a certain average"
        raise InputError(f"no selected cell has a density, as {reason}; select others")
    if any(law and law.simulated for law in laws):
        notes.append(f"from {_PATHS:,} simulated paths")
    if any(law and law.model.formal() for law in laws):
        notes.append("formal: the model's formula, which is not a true density")
    low, high = limits[np.ptp(limits, axis=1).argmin()]  # the narrowest law gets points of its own
    levels = np.union1d(np.linspace(limits.min(), limits.max(), _POINTS), np.linspace(low, high, _POINTS))
    values = np.array([(law.tails if log else law.density)(levels) if law else levels * np.nan for law in laws])
    statuses = [Status.OK if it.models.valid[0] and not it.problems()[0] else Status.INVALID for it in cells]
    dims, shape = [*axes_of(surface), "level"], (*surface["price"].shape, levels.size)

    def by_level(each: object) -> tuple[list[str], Floats]:
        return dims, np.broadcast_to(np.reshape(np.array(each), (len(laws), -1)), values.shape).reshape(shape)

    variance = (surface["underlying"] == "variance").all()
    name = f"{'final' if (surface['average'] == 'none').all() else 'average'} {'variance' if variance else 'price'}"
    units = "1/year" if variance else "currency"
    nothing = np.zeros(len(laws), bool)
    return xr.Dataset(
        {"value": by_level(values), "band": by_level(nothing * np.nan), "status": by_level(statuses)},
        {dim: surface[dim].variable for dim in dims[:-1]}
        | {"level": ("level", levels, {"long_name": name, "units": units})},
        {"long_name": "density", "units": "year" if variance else "1/currency", "logarithmic": log},
    ).assign(simulated=by_level(nothing))


def _law(request: Request) -> _Law | None:
    if not request.models.valid[0]:
        return None
    model, market = request.models[0], request.market
    contract = replace(request.contracts[0], strike_type="fixed", option="call", strike=1.0)
    models = ModelSet.of(model)
    method, schedule, *_ = Request(models, (contract,), market, DEFAULT_NUMERICS).routes[0]
    if schedule is None or not schedule.last_time:
        return None
    process = request.process(schedule)
    mean = expected_average(process, schedule)[0]
    if np.isnan(mean):  # a geometric average with no transform, which lies a little below the arithmetic one
        mean = expected_average(process, schedule._replace(average=Average.ARITHMETIC, known=0.0))[0]
    if not (mean > 0 or model.takes_any_sign):
        return None
    if method == Method.CONDITIONAL:
        try:
            density(model, contract, market, mean)
        except InputError:  # the average lacks the moments
            method = Method.MONTE_CARLO
    law = _Law(model, contract, market, method, schedule.discount, float(mean))
    # An at-the-money call gives the width, also of a law that has no variance.
    deviation = np.sqrt(2 * np.pi) * law.calls(np.array([mean]))[0] / (1.0 if model.takes_any_sign else mean)
    return law._replace(deviation=deviation) if deviation > _CERTAIN else None
