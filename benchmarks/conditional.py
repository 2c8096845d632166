"""The conditional method against our own simulation at the same tolerance, and against QuantLib's."""

from collections.abc import Iterator

import numpy as np

from asiangrid.pricing import Asian, FourFactor, Hawkes, Heston, Method, Model, Status, price

from .harness import Row, best_time
from .peers import STRIKES
from .simulation import MARKET, quantlib_arithmetic

SEEDS = 5  # the path count depends on the seed, so the simulation's time is a mean


def _seconds(model: Model, contract: Asian) -> float:
    quote = price(model, contract, MARKET)
    if not np.all((quote.method == Method.CONDITIONAL) & (quote.status == Status.OK)):
        raise AssertionError(f"the conditional method misses its tolerance under {model.name}")
    return best_time(lambda: price(model, contract, MARKET), 0.5)


def _against_paths(model: Model, fixings: int, target: float, aim: float) -> Row:
    contract = Asian(strike=STRIKES, maturity=1, fixings=fixings)
    paths = best_time(
        lambda: [price(model, contract, MARKET, method="monte_carlo", seed=seed) for seed in range(SEEDS)]
    )
    own, other = _seconds(model, contract), paths / SEEDS
    detail = f"{own * 1e3:.3g} ms against {other * 1e3:.3g} ms; the aim is {aim:g}"
    return Row(f"`{model.name}` arithmetic, {fixings} fixings", other / own, target, "times our paths", detail=detail)


def _against_quantlib(fixings: int) -> Row:
    own = _seconds(Heston.example(), Asian(strike=STRIKES, maturity=1, fixings=fixings))
    _, peer = quantlib_arithmetic(fixings)
    workload, detail = f"Heston arithmetic, {fixings} fixings, 41 strikes", f"{own * 1e3:.3g} ms against {peer:.3g} s"
    return Row(workload, peer / own, None, "times QuantLib's one", detail=detail)


def rows() -> Iterator[Row]:
    for fixings in (12, 252):
        yield _against_paths(Heston.example(), fixings, target=8, aim=30)
    for kind in (FourFactor, Hawkes):
        yield _against_paths(kind.example(), 52, target=4, aim=20)
    yield from map(_against_quantlib, (12, 52))
