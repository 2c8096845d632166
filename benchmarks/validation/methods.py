"""The papers' comparisons of one method with another."""

import time
from functools import partial

import numpy as np
from scipy.integrate import trapezoid

from asiangrid.pricing import Asian, density, moments, price, simulate

from ..harness import best_time
from .tables import example, markdown

_INVERTED = (
    ("levy", {"model": "merton"}, "geometric"),
    ("levy", {"model": "nig"}, "geometric"),
    ("levy", {"model": "cgmy"}, "geometric"),
    ("stochastic_volatility", {"model": "heston"}, "geometric"),
    ("stochastic_volatility", {"model": "bns"}, "geometric"),
    ("hawkes", {"scenario": "C"}, "geometric"),
    ("commodities", {"scenario": "crude"}, "geometric"),
    ("square_root", {"theta": 1.05, "sigma": 0.7, "intensity": 5}, "arithmetic"),
)
_MOMENT_PATHS = 1_000_000
_STEPS = {"auto": (1, 2, 4, 8, 16), "euler": (2, 4, 8, 16, 32, 64, 128, 256)}
_SCHEME_PATHS = 4_000_000


def inversions() -> str:
    rows = []
    for name, labels, average in _INVERTED:
        model, market = example(name, **labels)
        contract = Asian(strike=market.spot * np.linspace(0.8, 1.2, 41), maturity=1, fixings=12, average=average)
        pricings = [partial(price, model, contract, market, method=method) for method in ("cos", "fourier")]
        cos, fourier = (pricing() for pricing in pricings)
        figures = (abs(cos.price - fourier.price).max(), cos.error.max(), fourier.error.max())
        times = (f"{1e3 * best_time(pricing, 0.3):.2f}" for pricing in pricings)
        rows.append((f"`{model.name}`", *(f"{figure:.0e}" for figure in figures), *times))
    return markdown(("model", "largest difference", "COS error", "Fourier error", "COS, ms", "Fourier, ms"), rows)


def moments_three_ways() -> str:
    rows, orders = [], np.arange(1, 5)
    contract = Asian(strike=100, maturity=1, fixings=12, include_spot=True)
    for label in ("gaussian", "merton", "kou", "nig", "cgmy"):
        model, market = example("levy", model=label)
        exact = moments(model, contract, market, orders) / market.spot**orders
        # In the logarithm of A less today's fixing, which is its floor, the density is smooth and decays at both ends.
        logs = np.linspace(-12, 3, 1501)
        levels = 1 / 13 + np.exp(logs)
        weights = market.spot * density(model, contract, market, market.spot * levels) * np.exp(logs)
        floor = (1 / 13) ** orders
        integrated = floor + trapezoid(weights * (levels ** orders[:, None] - floor[:, None]), logs)
        paths = simulate(model, market, np.arange(1, 13) / 12, _MOMENT_PATHS).price / market.spot
        powers = ((1 + paths.sum(axis=1)) / 13) ** orders[:, None]
        errors = powers.std(axis=1) / np.sqrt(_MOMENT_PATHS)
        for order, true, one, other, error in zip(orders, exact, integrated, powers.mean(axis=1), errors, strict=True):
            rows.append((label, order, f"{true:.8f}", f"{one - true:+.0e}", f"{other - true:+.1e}", f"{error:.1e}"))
    return markdown(("model", "m", "exact", "recursion less exact", "simulation less exact", "standard error"), rows)


def schemes() -> str:
    model, market = example("commodities", scenario="silver")
    exact, rows = price(model, Asian(strike=100, maturity=1, average="none"), market).price, []
    for scheme, counts in _STEPS.items():
        simulate(model, market, [1], 100, scheme=scheme, steps_per_year=1)  # compiles
        for steps in counts:
            start = time.process_time()
            final = simulate(model, market, [1], _SCHEME_PATHS, scheme=scheme, steps_per_year=steps).price
            seconds, payoffs = time.process_time() - start, np.maximum(final - 100, 0.0)
            figures = (
                f"{payoffs.mean() - exact:+.3f}",
                f"{payoffs.std() / np.sqrt(_SCHEME_PATHS):.3f}",
                f"{seconds:.1f}",
            )
            rows.append(("near-exact" if scheme == "auto" else "Euler", steps, *figures))
    return markdown(("scheme", "steps", "price less exact", "standard error", "CPU seconds"), rows)
