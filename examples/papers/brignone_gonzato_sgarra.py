"""Brignone, Gonzato and Sgarra (2023), Commodity Asian option pricing and simulation in a 4-factor model with jump
clusters. Its Table 1 and its first four figures rest on market data that is not public."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd
from comparison import FOLDER, Estimate, Figures, Panel, Table, lewis_call, main, printed, quoted, read, sampled
from numpy.typing import NDArray

from asiangrid.pricing import Asian, FourFactor, Market, characteristic_function, price, simulate

PAPER = "Brignone, Gonzato and Sgarra"
MODELS = {
    name: FourFactor(**row) for name, row in pd.read_csv(FOLDER.parent / "commodities.csv", index_col=0).iterrows()
}
MARKET, EUROPEAN = Market(spot=100), Asian(strike=100, maturity=1, average="none")
FINEST = 48  # steps, which every count in Table 2 divides


def payoff(logs: NDArray[np.float64]) -> NDArray[np.float64]:
    return 100 * np.maximum(np.expm1(logs), 0)


@cache
def exact(name: str) -> float:
    return float(price(MODELS[name], EUROPEAN, MARKET).price)


def algorithm_1_bias(model: FourFactor, counts: list[int], paths: int) -> Estimate:
    """The trapezoid rule (21) on paths with no reversion. All counts share the paths, so little noise is left."""
    free = simulate(replace(model, reversion=0), Market(spot=1), np.arange(FINEST + 1) / FINEST, paths).price

    def payoffs(steps: int) -> NDArray[np.float64]:
        half, moves = model.reversion / (2 * steps), np.diff(np.log(free[:, :: FINEST // steps]))
        return payoff(moves @ ((1 - half) / (1 + half)) ** np.arange(steps)[::-1] / (1 + half))

    unbiased = (4 * payoffs(FINEST) - payoffs(FINEST // 2)) / 3
    return sampled([payoffs(steps) - unbiased for steps in counts])


def euler_transform(m: FourFactor, steps: int, taken: int, p: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """Away from zero variance Euler's scheme is affine, and its transform is Euler's rule on the Riccati equations."""
    a = b = c = d = 0 * p
    growth = np.expm1(m.jump_mean + m.jump_std**2 / 2)
    for _ in range(taken):
        a = a + (m.kappa * m.theta * b + m.yield_kappa * m.yield_theta * c) / steps
        a = a + ((m.yield_sigma * c) ** 2 / 2 + m.decay * m.base_intensity * d) / steps
        b = b + ((p * p - p) / 2 + (m.xi * b) ** 2 / 2 + (m.rho * m.xi * p - m.kappa) * b) / steps
        c = c - (p + m.yield_kappa * c) / steps
        jump = np.exp(m.excitation * d + m.jump_mean * p + (m.jump_std * p) ** 2 / 2) - 1
        d = d + (jump - growth * p - m.decay * d) / steps
        p = p * (1 - m.reversion / steps)
    return np.exp(a + b * m.v0 + c * m.yield0 + d * m.intensity0)


def absorption_bias(model: FourFactor, steps: int, paths: int) -> Estimate:
    """What a call gains if a negative variance is set to 0 (row 0), and not carried as a debt (row 1)."""
    rng, variance = np.random.default_rng(steps), np.full((2, paths), model.v0)
    logs, other_variance = np.zeros((2, paths)), np.zeros((2, paths))
    kept = 1 - model.reversion / steps
    for _ in range(steps):
        accrued = np.maximum(variance, 0) / steps
        shock = np.sqrt(accrued) * rng.standard_normal(paths)
        logs = kept * logs - accrued / 2 + model.rho * shock
        other_variance = kept**2 * other_variance + (1 - model.rho**2) * accrued
        variance += model.kappa * (model.theta / steps - accrued) + model.xi * shock
        variance[0].clip(0, out=variance[0])
    # The yield and the jumps add to the log-price independently of the variance.
    rest = np.log(simulate(replace(model, v0=0, theta=0), Market(spot=1), [1], paths).price[:, 0])
    absorbed, truncated = payoff(logs + np.sqrt(other_variance) * rng.standard_normal(paths) + rest)
    return sampled(absorbed - truncated)


@cache
def bias_tables(effort: float) -> tuple[Table, Table]:
    rows, keys = read("bgs_table_2"), ["commodity", "steps"]
    parts = [
        algorithm_1_bias(MODELS[name], list(group.steps.astype(int)), round(100_000 * effort))
        for name, group in rows.groupby("commodity", sort=False)
    ]
    ours = Estimate(np.hstack([part.value for part in parts]), 0.0, np.hstack([part.noise for part in parts]))
    theirs = printed(rows.price, rows.standard_error.astype(float))
    theirs = theirs._replace(value=theirs.value - rows.commodity.map(exact))
    algorithm_1 = Table("Table 2, bias of Algorithm 1", rows[keys], theirs, ours)

    noise, rows, found = rows.groupby("commodity").standard_error.last().astype(float), read("bgs_table_3"), []
    for name, steps in zip(rows.commodity, rows.steps.astype(int), strict=True):
        short = 100 * lewis_call(partial(euler_transform, MODELS[name], steps, steps - 1), 1.0, bandwidth=32) - exact(
            name
        )
        absorbed = absorption_bias(MODELS[name], steps, max(round(1.5e7 * effort / steps), 400))
        found.append((short, absorbed.value, absorbed.noise))
    short, absorbed, our_noise = np.transpose(found)
    cases = rows[keys].assign(**{"a step short": short.round(4), "absorption": absorbed.round(4)})
    # The paper does not state its Euler scheme, and lesser choices in it move the bias by some per cent.
    theirs = printed(rows.bias, rows.commodity.map(noise), slack=0.05 * rows.bias.astype(float))
    title = "Table 3, bias of an Euler scheme with two faults, to 5%"
    return algorithm_1, Table(title, cases, theirs, Estimate(abs(short + absorbed), 0.0, our_noise))


def simulated(name: str, scheme: str, steps: int, paths: int) -> Estimate:
    finals = simulate(MODELS[name], Market(spot=1), [1], paths, scheme=scheme, steps_per_year=steps).price
    return sampled(payoff(np.log(finals.T)))


def by_euler_limit(name: str, strikes: list[float]) -> NDArray[np.float64]:
    """European calls with no code of asiangrid, by Richardson's extrapolation from ever more Euler steps."""
    coarse, middle, fine = (
        100 * lewis_call(partial(euler_transform, MODELS[name], steps, steps), np.divide(strikes, 100))
        for steps in (200, 400, 800)
    )
    return (coarse - 6 * middle + 8 * fine) / 3


def price_tables() -> Iterator[Table]:
    rows, strikes = read("bgs_table_4"), [90, 100, 110]
    cases, caption = rows[["commodity", "strike"]], read("bgs_table_2").drop_duplicates("commodity")

    def priced(**terms: object) -> Estimate:
        return quoted(price(model, replace(EUROPEAN, **terms), MARKET) for model in MODELS.values())

    limits, cause = np.array([by_euler_limit(name, strikes) for name in MODELS]), "its last digit is one off"
    second = Estimate(limits.ravel(), 1e-5)
    yield Table("Table 4, European", cases, printed(rows.european), priced(strike=strikes), second, cause)
    yield Table(
        "Table 2, caption",
        caption[["commodity"]],
        printed(caption.exact),
        priced(),
        Estimate(limits[:, 1], 1e-5),
        cause,
    )
    yield Table(
        "Table 4, geometric", cases, printed(rows.geometric), priced(strike=strikes, average="geometric", fixings=12)
    )
    theirs = printed(rows.arithmetic, rows.standard_error.astype(float))
    yield Table("Table 4, arithmetic", cases, theirs, priced(strike=strikes, average="arithmetic", fixings=12))


def tables(effort: float = 1.0) -> Iterator[Table]:
    """`effort` scales the number of paths."""
    yield from (*price_tables(), *bias_tables(effort))
    gold, ours = pd.DataFrame({"commodity": ["gold"]}), simulated("gold", "euler", 800, round(200_000 * effort))
    yield Table("Our Euler scheme at 800 steps", gold, Estimate([exact("gold")]), ours, source="transform")


def loadings(years: float, powers: pd.Index) -> pd.DataFrame:
    """For crude oil. log E exp(u·X) is A + B·v0 + C·yield0 + D·intensity0, so unit changes of those give each part."""
    model, contract = MODELS["crude"], replace(EUROPEAN, maturity=years)

    def logarithm(**changes: float) -> NDArray[np.float64]:
        return np.log(characteristic_function(replace(model, **changes), contract, Market(spot=1), -1j * powers).real)

    none = {"v0": 0, "yield0": 0, "intensity0": 0}
    parts = {letter: logarithm(**none | {key: 1}) - logarithm(**none) for letter, key in zip("BCD", none, strict=True)}
    return pd.DataFrame({"A": logarithm(**none), **parts, "G": powers * np.expm1(-model.reversion * years)}, powers)


def figures() -> Figures:
    powers, curves = pd.Index(np.linspace(0, 20, 41), name="u₁"), {}
    for years in (0.25, 0.5, 1.0):
        rates = (loadings(years + 1e-4, powers) - loadings(years - 1e-4, powers)) / 2e-4
        curves[f"τ = {years:g}"] = loadings(years, powers).assign(F1=rates.A, F2=rates.B, F4=rates.D)
    both = pd.concat(curves, axis=1)
    functions = [Panel(f"Figure 5: {name}", both.xs(name, axis=1, level=1)) for name in both.columns.unique(1)]

    biases = []
    for title, table in zip(("Algorithm 1", "the paper's Euler scheme"), bias_tables(1.0), strict=True):
        rows = table.cases.assign(steps=table.cases.steps.astype(int), bias=abs(table.ours.value))
        biases.append(Panel(f"Figure 6: bias of {title}", rows.pivot_table("bias", "steps", "commodity"), "loglog"))
    errors = {}
    for scheme, counts in (("auto", (1, 2, 3, 4, 6)), ("euler", (8, 16, 32, 64, 128))):
        for level, steps in enumerate(counts):  # four times the paths at each level, as in Table 3
            start, found = time.process_time(), simulated("silver", scheme, steps, 2500 * 4**level)
            errors[time.process_time() - start] = {scheme: np.hypot(found.value[0] - exact("silver"), found.noise[0])}
    costs = pd.DataFrame(errors).T.rename_axis("seconds")
    return {
        "bgs_functions": functions,
        "bgs_schemes": [*biases, Panel("Error of our schemes for silver", costs, "loglog")],
    }


if __name__ == "__main__":
    main(PAPER, tables, figures)
