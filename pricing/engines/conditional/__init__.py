"""`conditional`: arithmetic averages of any log-price, from their moments given the geometric average.

The time value is a sum of four parts, where A is the arithmetic average and G the geometric one:

- The base is the option on G, scaled to the mean of A. It takes the contract's own fixings.
- The excess is what is gained by exercising wherever the mean of A given G is above the strike. These two parts make a
  lower bound.
- The gap is the value that this rule gives up, if A − G is lognormal with its conditional mean and variance.
- The skew is what changes when that lognormal is shifted to match the third moment too.

The last three are extrapolated from a few groups of fixings, each of which stands at the mean time of an equal share of
the weight. So only the base takes longer with more fixings. A floating strike is the same for A/S(T) in the share
measure.

The error allows for the lognormal fit (a multiple of the skew and a share of the gap, both larger under heavy tails),
for the extrapolation from groups, and for the range and the series. The first two estimates may pass through zero where
the true error does not, so a strike takes the largest within about one deviation. The margins are fitted against the
recursion, and `python -m benchmarks.stress.conditional` checks them.

A tighter `mc_tolerance` refines the groups but not the lognormal. Without a third moment the price is the lower bound,
as `inexact`, with an error that reaches a true upper bound. Without any moment above the first, the cell is `failed`.

A derivative is one central difference with the range, the frequencies, the steps and the groups held fixed, which keeps
it smooth. So are delta and gamma where the spot moves the fixings unequally: under mean reversion without a curve, and
for a seasoned floating strike.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from asiangrid.pricing.affine.process import LogPrice, Process, process_of
from asiangrid.pricing.codes import Method
from asiangrid.pricing.contracts.payoff import Average
from asiangrid.pricing.contracts.resolve import resolve
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.kernels.together import compile_together

from ..bumps import bumps, spot_is_delta, usual_size, value_of
from ..interface import Batch, Engine, Outputs, Part, Workload
from ..numerics import DEFAULT_NUMERICS, Numerics
from ..transform import transform_seconds
from .pricing import Bumped, Exchange, density_of, derivative, outputs_of
from .spectra import NoMomentsError

_BUMP = 1e-3  # of an input's usual size
_EXACT_SECONDS, _STEPPED_SECONDS = 1e-3, 2e-3  # of the coarse trees, with an exact Riccati step and without


class Conditional(Engine):
    method, rank, approximate = Method.CONDITIONAL, 30, True

    def can_price(self, process: Process, schedule: Schedule) -> bool:
        payoff = schedule.payoff
        # A floating strike makes the past a weight on today's price, and a geometric average needs positive weights.
        positive = payoff.is_exchange and not (payoff.strike_is_ratio and schedule.known < 0)
        return positive and schedule.average is Average.ARITHMETIC and isinstance(process, LogPrice)

    def begin(self, batch: Batch) -> Iterator[Part]:
        compile_together(__name__)
        for row in range(len(batch.models)):
            one = batch if len(batch.models) == 1 else batch._replace(models=batch.models.take([row]))
            contracts = range(len(batch.schedules))
            yield Part(slice(row, row + 1), contracts, [_outputs(one, index) for index in contracts])

    def tolerance(self, numerics: Numerics) -> float:
        return numerics.mc_tolerance

    @np.errstate(all="ignore")
    def density(self, process: Process, schedule: Schedule, tolerance: float) -> Floats | None:
        with suppress(NoMomentsError):
            exchange = Exchange.of(process, schedule, 0.1 * DEFAULT_NUMERICS.mc_tolerance)
            values = density_of(exchange)
            if exchange.discretisation is None or exchange.discretisation.has_gap:
                return values
        return None

    def seconds(self, workload: Workload) -> float:
        trees = _EXACT_SECONDS if workload.model.step else _STEPPED_SECONDS
        return (trees + transform_seconds(workload)) * workload.contracts


@np.errstate(all="ignore")  # an infinite moment shows as NaN
def _outputs(batch: Batch, index: int) -> Outputs:
    """Those of one contract, in a batch with one parameter set."""
    schedule, variables, tolerance = batch.schedules[index], batch.variables, batch.numerics.mc_tolerance
    models, market = batch.models, batch.market
    process = process_of(models, market, schedule.underlying)
    from_delta = "d_spot" in variables and spot_is_delta(models, market)
    try:
        exchange = Exchange.of(process, schedule, tolerance)
        outputs, found = outputs_of(exchange, tolerance, "delta" in variables or "gamma" in variables or from_delta)
    except NoMomentsError:
        return dict.fromkeys(("price", "error"), np.full((2, schedule.strikes.size), np.nan))
    for name in variables:
        if name == "d_spot" and from_delta:
            outputs[name], outputs["d_spot_error"] = outputs["delta"], outputs["delta_error"]
        elif name.startswith("d_"):
            key, bumped = name.removeprefix("d_"), []
            for bump in bumps(models, market, key, _relative_bump(exchange, key)):
                own = schedule if bump.market is market else resolve(batch.contracts[index], bump.market)
                bumped.append(Bumped(replace(process, models=bump.models, market=bump.market), own, bump.weight[0]))
            with suppress(NoMomentsError):
                size = usual_size(models, market, key)[0]
                outputs[name], outputs[f"{name}_error"] = derivative(exchange, found, bumped, size, tolerance)
    return outputs


def _relative_bump(exchange: Exchange, key: str) -> float:
    """As a share of the key's usual size. It is shorter where the law is narrow, or the key far below that size."""
    models, market = exchange.process.models, exchange.process.market
    smallness = abs(value_of(models, market, key)[0]) / usual_size(models, market, key)[0]
    return float(min(_BUMP, exchange.step) * (max(smallness, _BUMP) if smallness else 1.0))


ENGINES = (Conditional(),)
