"""Huang, O'Hara and Mataramvura, Efficient pricing of discrete arithmetic Asian options under mean reversion and jumps
based on Fourier-cosine expansions. The paper prints no prices, only the difference between its two methods."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from timeit import repeat

import numpy as np
import pandas as pd
from comparison import Estimate, Figures, Panel, Table, main, quoted, read

from asiangrid.pricing import Asian, Market, SquareRootJump, characteristic_function, cumulants, price

PAPER = "Huang, O'Hara and Mataramvura"
MODEL = SquareRootJump(kappa=0.3, theta=1.05, sigma=0.7, intensity=5, jump_mean=0.1)
RATE, STRIKE = 0.04, 1.0
MARKET = Market(spot=1, rate=RATE)
FIXINGS = pd.Index([4, 12, 26, 52, 252], name="fixings")
STRIKE_TYPES = "fixed", "floating"


def call(fixings: int, strike_type: str = "fixed") -> Asian:
    return Asian(strike=STRIKE, maturity=1, fixings=fixings, include_spot=True, strike_type=strike_type)


def by_cos(fixings: int, terms: int) -> float:
    """The series (11) on the range (17)."""
    mean, variance, _, fourth = cumulants(MODEL, call(fixings), MARKET)
    reach = 10 * np.sqrt(variance + np.sqrt(fourth))
    low, high = mean - reach, mean + reach
    u = np.pi * np.arange(1, terms) / (high - low)
    weights = (characteristic_function(MODEL, call(fixings), MARKET, u) * np.exp(-1j * u * low)).real
    payoffs = (np.cos(u * (high - low)) - np.cos(u * (STRIKE - low))) / u**2
    return np.exp(-RATE) * 2 / (high - low) * ((high - STRIKE) ** 2 / 4 + weights @ payoffs)


def by_fft(fixings: int, terms: int, damping: float = 2.0, spacing: float = 0.25) -> float:
    """Carr and Madan's method for a linear payoff, with Simpson's weights. The paper gives no damping or spacing."""
    places = np.arange(terms)
    s = damping + 1j * spacing * places
    simpson = spacing / 3 * (3 - (-1) ** places - (places == 0))
    transform = characteristic_function(MODEL, call(fixings), MARKET, -1j * s) / s**2
    strikes = STRIKE + 2 * np.pi / (spacing * terms) * places
    calls = np.exp(-damping * strikes) / np.pi * np.fft.fft(simpson * transform * np.exp(-1j * s.imag * STRIKE)).real
    return np.exp(-RATE) * calls[0]


def milliseconds(method: Callable[[int, int], float], fixings: int, terms: int) -> str:
    return f"{1000 * min(repeat(partial(method, fixings, terms), number=1, repeat=3)):.1f}"


def tables(effort: float = 1.0) -> Iterator[Table]:
    """Nothing here is simulated, so `effort` changes nothing."""
    rows = pd.concat([read("hom_table_3"), read("hom_table_4")], ignore_index=True)
    sizes = rows[["fixings", "terms"]].astype(int).to_numpy().tolist()
    cos, fft = (np.array([method(*size) for size in sizes]) for method in (by_cos, by_fft))
    cases = rows.rename(columns={"difference": "printed |COS/FFT − 1|"})
    cases["our |COS/FFT − 1|"] = [f"{each:.1e}" for each in abs(cos / fft - 1)]
    for name, method in (("COS", by_cos), ("FFT", by_fft)):
        cases[f"{name}, ms"] = [milliseconds(method, *size) for size in sizes]
    allowed = Estimate(fft, fft * rows.difference.astype(float))
    yield Table(
        "Tables 3 and 4, COS within the printed distance of the FFT", cases, allowed, Estimate(cos), source="FFT"
    )
    ours = quoted(price(MODEL, call(fixings), MARKET) for fixings, _ in sizes)
    yield Table("Its COS against `price`", rows[["fixings", "terms"]], Estimate(cos), ours, source="COS")


def figures() -> Figures:
    def value(fixings: int, strike_type: str, method: str = "auto", **changes: float) -> float:
        return float(price(replace(MODEL, **changes), call(fixings, strike_type), MARKET, method=method).price)

    # A floating strike needs the joint law with the final price, so there both inversions are those of `price`.
    gaps = {
        "fixed": [abs(by_cos(fixings, 4096) / by_fft(fixings, 4096) - 1) for fixings in FIXINGS],
        "floating": [abs(value(n, "floating", "cos") / value(n, "floating", "fourier") - 1) for n in FIXINGS],
    }
    terms, exact = pd.Index([8, 16, 32, 64, 128, 256], name="terms"), value(52, "fixed")
    errors = {
        name: [abs(by(52, count) / exact - 1) for count in terms] for name, by in (("COS", by_cos), ("FFT", by_fft))
    }
    methods = [
        Panel("Figure 1: relative difference of the two", pd.DataFrame(gaps, FIXINGS), "loglog"),
        Panel("Relative error with 52 fixings", pd.DataFrame(errors, terms), "loglog"),
    ]
    studies = []
    for number, (key, low, high) in enumerate((("intensity", 0, 6), ("theta", 0.6, 1.5), ("sigma", 0.1, 1)), 2):
        values = pd.Index(np.linspace(low, high, 13), name=key)
        lines = {kind: [value(52, kind, **{key: each}) for each in values] for kind in STRIKE_TYPES}
        studies.append(Panel(f"Figure {number}: calls with 52 fixings", pd.DataFrame(lines, values)))
    lines = {kind: [value(fixings, kind) for fixings in FIXINGS] for kind in STRIKE_TYPES}
    return {
        "hom_methods": methods,
        "hom_parameters": [*studies, Panel("Figure 5: calls", pd.DataFrame(lines, FIXINGS))],
    }


if __name__ == "__main__":
    main(PAPER, tables, figures)
