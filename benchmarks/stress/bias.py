"""Check the simulation's bound on its time-step bias: `python -m benchmarks.stress.bias --cases 300`.

Each case takes the grid of a small simulation and draws far more paths on it, so that a bias past its bound shows.
"""

import argparse
import math
import sys
from dataclasses import replace

import numpy as np

from asiangrid.pricing import price
from asiangrid.pricing.affine.process import process_of
from asiangrid.pricing.codes import Method
from asiangrid.pricing.contracts.resolve import resolve
from asiangrid.pricing.engines.numerics import Numerics
from asiangrid.pricing.engines.simulation.claims import Claim
from asiangrid.pricing.engines.simulation.sampling import begin_simulation
from asiangrid.pricing.models import ModelSet

from .cases import Case, draw

FEW_PATHS, MANY_PATHS, STANDARD_ERRORS = 400, 100_000, 4.5


def excess(case: Case, control: str, scheme: str = "auto") -> float:
    """How far the worst strike is off, over what its bias and its noise allow. Above 1 is a fault."""
    model, contract, market = case.built()
    numerics = Numerics(paths=FEW_PATHS, control=control, scheme=scheme)
    schedule = resolve(contract, market)
    claim = Claim(process_of(ModelSet.of(model), market, schedule.underlying), schedule)
    coarse = begin_simulation([contract], [claim], numerics, ())
    if not coarse.grid.bias[0]:
        return 0.0
    sample = replace(coarse, paths=MANY_PATHS)
    (result,) = sample.finish([sample.chunk(index) for index in range(sample.chunks)])
    values, errors = (result[name][int(contract.option == "put")] for name in ("price", "error"))
    truth = price(model, contract, market, tolerance=1e-5, paths=MANY_PATHS // 2, seed=1)
    # `error` is one standard error and the bias, which is a known multiple of it.
    noise = errors / (1 + coarse.grid.bias[0] * math.sqrt(MANY_PATHS))
    simulated = truth.method == Method.MONTE_CARLO
    allowed = errors - noise + STANDARD_ERRORS * np.hypot(noise, truth.error * simulated) + truth.error * ~simulated
    return float((abs(values - truth.price) / allowed).max())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=300)
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--scheme", choices=("auto", "euler"), default="auto")
    arguments = parser.parse_args()
    faulty = 0
    for number in range(arguments.first, arguments.first + arguments.cases):
        case = draw(number)
        model, contract, market = case.built()
        if not resolve(contract, market).last_time or model.formal():
            continue
        for control in ("none", "auto") if contract.average == "arithmetic" else ("none",):
            if not (ratio := excess(case, control, arguments.scheme)) <= 1:
                faulty += 1
                print(f"case {number}, control {control}: {ratio:.1f} times what is allowed\n  {case}", flush=True)
    print(f"{faulty} faults in {arguments.cases} cases")
    return int(faulty > 0)


if __name__ == "__main__":
    sys.exit(main())
