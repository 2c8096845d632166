"""Hubalek, Keller-Ressel and Sgarra (2017), Geometric Asian option pricing in general affine stochastic volatility
models with jumps. The paper prints no prices or parameters, so its six models are checked at typical ones."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd
from comparison import Estimate, Table, main, quoted

from asiangrid.pricing import BNS, Asian, Bates, CIRTimeChanged, Heston, Market, OUTimeChanged, TurboBates, price

PAPER = "Hubalek, Keller-Ressel and Sgarra"
MODELS = [kind.example() for kind in (Heston, Bates, TurboBates, BNS, OUTimeChanged, CIRTimeChanged)]
MARKET = Market(spot=100, rate=0.05, dividend=0.01)
AVERAGE_PRICE = Asian(strike=[90, 100, 110], maturity=1, average="geometric", monitoring="continuous")
CONTRACTS = AVERAGE_PRICE, replace(AVERAGE_PRICE, strike_type="floating", strike=[1])


def priced(**numerics: object) -> Estimate:
    return quoted(price(model, contract, MARKET, **numerics) for model in MODELS for contract in CONTRACTS)


def tables(effort: float = 1.0) -> Iterator[Table]:
    """`effort` scales the number of paths."""
    cases = pd.DataFrame(
        [(model.name, each.strike_type, strike) for model in MODELS for each in CONTRACTS for strike in each.strike],
        columns=["model", "strike type", "strike"],
    )
    integral = priced(method="fourier")
    paths = priced(method="monte_carlo", control="none", paths=round(200_000 * effort))  # a control would be the answer
    yield Table("Its Laplace integrals against simulation", cases, paths, integral, source="simulated")
    yield Table("The same against COS", cases, priced(method="cos"), integral, source="COS")


if __name__ == "__main__":
    main(PAPER, tables)
