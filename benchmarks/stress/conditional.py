"""Check that the conditional method's error covers the truth: `python -m benchmarks.stress.conditional levy`.

`levy` compares it with the recursion, and `factor` with long simulations. There are three kinds of case.
Ordinary ones run for up to two years, with each parameter within a factor of two of the model's published example.
Broad ones draw each from the whole range that a calibration searches. Wide ones are those of the wide check, with
Feller's condition broken many times over, volatilities up to 120%, any schedule, and lives from a day to 30 years.
"""

import argparse
import itertools
import math
import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from asiangrid.pricing import InputError, price
from asiangrid.pricing.models import MODELS

from .cases import PARAMETERS, Case, Dice, Table, draw, model_of
from .checks import quieten
from .faults import OK

LEVY = list(PARAMETERS)[:7]
FACTOR = [name for name in list(PARAMETERS)[7:] if name != "square_root_jump"]
STANDARD_ERRORS = 4.0  # of a simulation, which a gap may hold before it counts against the method
_MOST_PATHS = 1_500_000
_FINER = 10  # how many times more accurate than the method a reference tries to be


class Result(NamedTuple):
    ratio: float
    """The largest, over the strikes, of the distance from the reference, less that one's margin, over the error."""
    falls_back: bool
    resolved: bool
    """Whether the reference's error is below the method's, so that the case tests it."""


def _model(d: Dice, name: str, is_broad: bool) -> Table:
    kind = MODELS[name]
    while True:
        ranges = {key: kind.facts(key).usual for key in kind.domain}
        if is_broad:
            table = {key: d.scale(low, high) if low > 0 else d.even(low, high) for key, (low, high) in ranges.items()}
        else:
            table = {key: float(f"{getattr(kind.example(), key) * d.scale(0.5, 2):.3g}") for key in ranges}
        table |= {"name": name} | {key: d.pick(*valid) for key, valid in kind.choices.items()}
        table |= {"levy": _model(d, d.pick(*LEVY[:4]), is_broad)} if kind.nested else {}
        try:
            model_of(table)
        except InputError:
            continue
        return table


def traded(number: int, names: list[str], is_broad: bool) -> Case:
    d, maturity = Dice(number), Dice(number + 1).scale(1 / 12, 2)
    contract = {"maturity": maturity, **d.pick(*({"fixings": count} for count in (4, 6, 12, 12, 21, 52, 63, 126)))}
    contract |= {"start": maturity * d.even(0.3, 0.9)} if d.chance(0.25) else {}
    ratios = np.exp(0.15 * maturity**0.5 * np.array([-3, -1.5, -0.7, -0.2, 0, 0.3, 0.8, 1.5, 3])).round(4)
    floating = d.chance(0.2)
    contract |= {
        "strike_type": "floating" if floating else "fixed",
        "strike": (ratios * (1 if floating else 100)).tolist(),
    }
    return Case(_model(d, d.pick(*names), is_broad), contract, {"spot": 100.0, "rate": d.even(0, 0.06)}, 1e-8)


def wide(first: int, names: list[str]) -> Iterator[Case]:
    for number in itertools.count(first):
        if list(PARAMETERS)[number % len(PARAMETERS)] in names:
            terms = (case := draw(number)).contract
            is_price = terms.get("underlying") != "variance"
            if terms["average"] != "none" and is_price and terms["strike_type"] != "spread":
                yield case._replace(contract=terms | {"average": "arithmetic"})


def compared(case: Case, by_paths: bool) -> Result | None:
    """None if either method cannot price the case."""
    terms, spot = case.built(), case.market["spot"]
    try:
        quote = price(*terms, method="conditional")
        if not np.isfinite(quote.error).all():
            return Result(0.0, True, False)
        wanted = float(np.clip(quote.error.max() / spot / _FINER, 1e-9, 1e-4))
        if by_paths:
            truth = price(*terms, method="monte_carlo", mc_tolerance=wanted, max_paths=_paths(case))
        else:
            truth = price(*terms, method="recursion", tolerance=max(wanted / _FINER, _finest(case)))
    except InputError:
        return None
    distance = abs(quote.price - truth.price) - truth.error * (STANDARD_ERRORS if by_paths else 1.0)
    ratio = float(np.fmax.reduce(distance / quote.error, initial=0.0))
    return Result(ratio, bool((quote.status != OK).any()), bool(truth.error.max() < quote.error.max()))


def _paths(case: Case) -> int:
    return int(_MOST_PATHS * 12 / max(case.contract.get("fixings", 52), 12))


def _finest(case: Case) -> float:
    """A finer tolerance would take the recursion seconds in some cases."""
    return 1e-6 if case.contract.get("monitoring") == "continuous" else 1e-8


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", choices=("levy", "factor"))
    parser.add_argument("--cases", type=int, help="by default 5,000 Lévy cases, or 500 with factors")
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    arguments = parser.parse_args()
    quieten()
    by_paths, first = arguments.family == "factor", arguments.first
    names, each = FACTOR if by_paths else LEVY, math.ceil((arguments.cases or (500 if by_paths else 5000)) / 3)
    kinds = {
        "ordinary": (traded(number, names, False) for number in itertools.count(first)),
        "broad": (traded(number, names, True) for number in itertools.count(first)),
        "wide": wide(first, names),
    }
    worst = 0.0
    for kind, cases in kinds.items():
        results: list[Result] = []
        while len(results) < each:
            if result := compared(case := next(cases), by_paths):
                results.append(result)
                if result.ratio > 1:
                    print(f"{result.ratio:.2f} times its error: {case}", flush=True)
        ratios, falls_back, resolved = np.array(results).T
        shares = f"{falls_back.mean():.1%} fall back, and the reference is the finer in {resolved.mean():.0%}"
        print(f"{each} {kind} cases: the worst is {ratios.max():.2f} times its error, {shares}", flush=True)
        worst = max(worst, ratios.max())
    return int(worst > 1)


if __name__ == "__main__":
    sys.exit(main())
