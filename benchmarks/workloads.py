"""Work that both this checkout and the first release can do, through the public names that they share.

As a script it reads a workload's name and arguments from each line, as JSON, and answers with the seconds that it took.
"""

import json
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from asiangrid.pricing import NIG, Asian, BlackScholes, FourFactor, Hawkes, Heston, Kou, Market, Model, price

MARKET, CRUDE_MARKET, STRIKES = Market(spot=100, rate=0.05), Market(spot=100, rate=0.03), np.linspace(80, 120, 41)
ELSEWHERE = FourFactor(**{key: 0.5 if key == "decay" else 0.2 for key in FourFactor.parameters()})
_FEW_PATHS = {"method": "monte_carlo", "paths": 16_384}


def _call(kind: type[Model], numerics: dict[str, Any] | None = None, **terms: Any) -> Callable[[], object]:
    return partial(price, kind.example(), Asian(**{"strike": STRIKES, "maturity": 1} | terms), MARKET, **numerics or {})


CALLS = {
    "Heston European, one strike": _call(Heston, average="none", strike=100),
    "Heston geometric, 12 fixings": _call(Heston, average="geometric", fixings=12),
    "`hawkes` geometric, continuous": _call(Hawkes, average="geometric", monitoring="continuous"),
    "`four_factor` geometric, 252 fixings": _call(FourFactor, average="geometric", fixings=252),
    "Black-Scholes arithmetic, 12 fixings": _call(BlackScholes, fixings=12),
    "`nig` arithmetic, 250 fixings": _call(NIG, fixings=250),
    "Heston arithmetic, 52 fixings, 16,384 paths": _call(Heston, _FEW_PATHS, fixings=52),
    "`four_factor` arithmetic, the same": _call(FourFactor, _FEW_PATHS, fixings=52),
}


def first_prices() -> None:
    for kind in (Kou, Heston):
        _call(kind, fixings=12)()


def call(name: str) -> None:
    CALLS[name]()


def fit(quotes: dict[str, list[Any]], starts: int, polish: int) -> None:
    from asiangrid.pricing import calibrate

    found = calibrate(ELSEWHERE, quotes, CRUDE_MARKET, american=True, starts=starts, polish=polish)
    if starts and np.abs(found.vol_errors).max() > 0.01:
        raise AssertionError("the fit misses a quote by more than 0.01 volatility points")


def surface(job: str) -> None:
    from asiangrid.grids import Job

    Job.from_file(job).dataset().compute(scheduler="synchronous")


if __name__ == "__main__":
    from threadpoolctl import threadpool_limits

    for line in sys.stdin:
        name, repeat_for, *arguments = json.loads(line)
        times: list[float] = []
        with threadpool_limits(1):
            while not times or sum(times) < repeat_for:
                started = time.perf_counter()
                globals()[name](*arguments)
                times.append(time.perf_counter() - started)
        print(min(times), flush=True)
