"""Check that simulated errors are honest on skewed payoffs: `python -m benchmarks.coverage --seeds 1000`.

Over many seeds, z = (price − truth)/error should have a mean within ±0.1, and lie beyond ±2 in at most 6% of them.
"""

import argparse
import math
import sys
from typing import Any, NamedTuple

import numpy as np

from asiangrid.pricing import BNS, Asian, CIRTimeChanged, Heston, Market, price
from asiangrid.pricing.codes import Method
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.models import MODELS, Levy, Model
from asiangrid.pricing.models.gaussian import GaussianModel

MARKET, WINGS = Market(spot=100, rate=0.03), np.array([55.0, 70.0, 85.0, 100.0, 120.0, 150.0])
LARGEST_MEAN, LARGEST_TAIL = 0.1, 0.06
FIXED_PATHS = 8192


class Case(NamedTuple):
    name: str
    model: Model
    contract: Asian
    numerics: dict[str, Any]
    truth: Floats


def _case(name: str, model: Model, contract: Asian, same_law: Model | None = None, **numerics: Any) -> Case:
    quote = price(same_law or model, contract, MARKET, tolerance=1e-9)
    if {Method.MONTE_CARLO, Method.CONDITIONAL}.intersection(quote.method):
        raise ValueError(f"{name} has no exact price")
    return Case(name, model, contract, numerics, quote.price)


def skewed_put() -> Case:
    """Only a large jump reaches this strike. The truth is a quadrature over the joint law of the two fixings."""
    model = BNS(v0=0.04, kappa=1.6787, a=1.0071, b=25.0, rho=-2.0, driver="gamma")
    return Case("bns put", model, Asian(strike=[70], maturity=1, fixings=2, option="put"), {}, np.array([0.4688385]))


def cases() -> list[Case]:
    """Each Lévy model under the lower bound, and each model with factors under no control, against its transform."""
    arithmetic = Asian(strike=WINGS, maturity=1, fixings=3, option="put")
    geometric = Asian(strike=WINGS, maturity=1, fixings=2, average="geometric", option="put")
    floating = Asian(strike=WINGS / 100, maturity=1, fixings=3, strike_type="floating")
    plain, found = {"control": "none", "mc_tolerance": 1e-3}, [skewed_put()]
    for name, kind in MODELS.items():
        if issubclass(kind, Levy):
            tolerance = 1e-4 if name == "cgmy" else 1e-5  # its paths are far dearer
            found.append(_case(name, kind.example(), arithmetic, mc_tolerance=tolerance))
        elif not (kind.affine_in_price or issubclass(kind, GaussianModel)):
            found.append(_case(f"{name}, no control", kind.example(), geometric, **plain))
    kou, flat = MODELS["kou"].example(), Heston(v0=0.09, kappa=1, theta=0.09, xi=0, rho=0)
    return [
        *found,
        _case("kou, floating", kou, floating),
        _case("kou, geometric control", kou, arithmetic, control="geometric", mc_tolerance=1e-4),
        _case("kou on a steady clock", CIRTimeChanged(v0=1, kappa=1, theta=1, xi=0, levy=kou), arithmetic, kou),
        _case("heston with no vol of vol", flat, arithmetic, MODELS["black_scholes"](sigma=0.3)),
    ]


def scores(case: Case, seeds: int, paths: int | None = None) -> Floats:
    """z by [seed, strike]."""
    numerics = case.numerics | {"method": "monte_carlo", "paths": paths}
    if paths:
        numerics.pop("mc_tolerance", None)
    quotes = (price(case.model, case.contract, MARKET, seed=seed, **numerics) for seed in range(seeds))
    return np.array([(quote.price - case.truth) / quote.error for quote in quotes])


def is_honest(z: Floats) -> bool:
    """Whether no strike misses a target by more than three standard errors of this measurement."""
    seeds = len(z)
    centred = abs(z.mean(axis=0)) < LARGEST_MEAN + 3 * z.std(axis=0) / math.sqrt(seeds)
    covered = (abs(z) > 2).mean(axis=0) <= LARGEST_TAIL + 3 * math.sqrt(LARGEST_TAIL * (1 - LARGEST_TAIL) / seeds)
    return bool(np.all(centred & covered))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1000)
    parser.add_argument("--only", default="", help="text that a case's name must hold")
    arguments = parser.parse_args()
    faulty = 0
    print(f"{'the worst strike of':32}{'paths':>8}{'mean z':>8}{'beyond 2':>10}{'worst z':>9}")
    for case in (case for case in cases() if arguments.only in case.name):
        for paths in (None, FIXED_PATHS):
            z = scores(case, arguments.seeds, paths)
            mean, tail, honest = max(z.mean(axis=0), key=abs), (abs(z) > 2).mean(axis=0).max(), is_honest(z)
            faulty += not honest
            row = f"{case.name:32}{paths or 'auto':>8}{mean:+8.2f}{tail:10.1%}{abs(z).max():9.1f}"
            print(row if honest else f"{row}  fault", flush=True)
    return int(faulty > 0)


if __name__ == "__main__":
    sys.exit(main())
