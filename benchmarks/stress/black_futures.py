"""Check the error of `black_futures` against the recursion: `python -m benchmarks.stress.black_futures --cases 5000`.

At one flat volatility the model is Black-Scholes, whose recursion shares nothing with conditioning.
"""

import argparse
import sys

import numpy as np

from asiangrid.pricing import Asian, BlackFutures, BlackScholes, Market, price

from .cases import Dice


def worst_ratio(number: int) -> tuple[float, bool]:
    """The largest true error over the reported one, and whether every strike met the default tolerance."""
    d = Dice(number)
    vol, window, start = d.scale(0.05, 1.2), d.pick(1 / 52, 1 / 12, 1 / 12, 0.25, 1, 3), d.pick(0, 0, 0.1, 0.5, 3)
    count, past = d.pick(2, 3, 5, 12, 21, 63), [d.even(0.8, 1.2)] * d.pick(0, 0, 1, 10)
    weights = [d.scale(0.1, 1) for _ in range(count + len(past))] if d.chance(0.3) else None
    terms = {"fixings": count, "start": start, "maturity": start + window, "past_fixings": past, "weights": weights}
    floating = d.chance(0.3)
    strikes = np.exp(vol * (window / 3 + start * (not floating)) ** 0.5 * np.linspace(-4, 4, 17))
    contract = Asian(strike=strikes, strike_type="floating" if floating else "fixed", **terms)
    ours = price(BlackFutures(), contract, Market(spot=1, volatility=[(10, vol)]), method="conditional")
    exact = price(BlackScholes(sigma=vol), contract, Market(spot=1), tolerance=1e-12)
    return float((abs(ours.price - exact.price) / (ours.error + exact.error)).max()), ours.error.max() <= 1e-5


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=5000)
    ratios, met = np.array([worst_ratio(number) for number in range(parser.parse_args().cases)]).T
    print(f"worst ratio {ratios.max():.2f}, in case {ratios.argmax()}; {1 - met.mean():.1%} miss the default tolerance")
    return int(ratios.max() > 1)


if __name__ == "__main__":
    sys.exit(main())
