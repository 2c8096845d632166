"""Brignone and Sgarra (2020), Asian options pricing in Hawkes-type jump-diffusion models."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from comparison import FOLDER, Estimate, Figures, Panel, Table, lewis_call, main, printed, quoted, read, sampled
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

from asiangrid.pricing import Asian, Hawkes, Market, density, price, simulate

PAPER = "Brignone and Sgarra"
SETS = {
    name: Hawkes(sigma=0.12, decay=14.71, **row)
    for name, row in pd.read_csv(FOLDER.parent / "hawkes_sets.csv", index_col=0).iterrows()
}
RATE, STEPS_PER_YEAR = 0.05, 1000
MARKET = Market(spot=100, rate=RATE)
KEYS = ["set", "average", "maturity", "strike"]


def call(average: str, maturity: float, strike: object) -> Asian:
    terms = {"strike_type": "floating"} if strike is None else {"strike": strike}
    return Asian(
        average=average, maturity=maturity, **terms, **({} if average == "none" else {"monitoring": "continuous"})
    )


def contracts(rows: pd.DataFrame) -> Iterator[tuple[Hawkes, Asian]]:
    """For the rows in their order, with the fixed strikes of one maturity together."""
    for (name, average, years, floating), group in rows.groupby([*KEYS[:3], rows.strike == "floating"], sort=False):
        yield SETS[name], call(average, float(years), None if floating else group.strike.to_numpy(float))


def priced(rows: pd.DataFrame, **numerics: object) -> Estimate:
    return quoted(price(model, contract, MARKET, **numerics) for model, contract in contracts(rows))


def transform(model: Hawkes, contract: Asian, mirrored: bool, z: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """The Riccati equations by scipy. The average's load grows with the time to go; `mirrored`, with the time gone."""
    growth = model.p_up / (model.eta_up - 1) - (1 - model.p_up) / (model.eta_down + 1)

    def rates(to_go: float, state: NDArray[np.complex128]) -> NDArray[np.complex128]:
        share = 1 - to_go / contract.maturity if mirrored else to_go / contract.maturity
        p = z if contract.average == "none" else z * share if contract.strike_type == "fixed" else z + (1 - z) * share
        b = state[z.size :]
        rise = model.p_up / (1 - (model.excitation * b + p) / model.eta_up)
        fall = (1 - model.p_up) / (1 - (model.excitation * b - p) / model.eta_down)
        drift = RATE * p + model.sigma**2 * (p * p - p) / 2 + model.decay * model.base_intensity * b
        return np.append(drift, rise + fall - 1 - growth * p - model.decay * b)

    solution = solve_ivp(rates, (0, contract.maturity), np.zeros(2 * z.size, complex), "DOP853", rtol=1e-9, atol=1e-11)
    a, b = solution.y[:, -1].reshape(2, -1)
    return np.exp(a + b * model.intensity0)


def by_scipy(rows: pd.DataFrame, mirrored: bool = False) -> Estimate:
    values = []
    for model, contract in contracts(rows):
        strikes = contract.strike / 100 if contract.strike_type == "fixed" else 1.0
        value = lewis_call(partial(transform, model, contract, mirrored), strikes)
        values.append(100 * np.exp(-RATE * contract.maturity) * value)
    return Estimate(np.hstack(values), 1e-6)


def by_euler(rows: pd.DataFrame, batches: int) -> Estimate:
    """The paper's benchmark, in batches of 500 paths that serve all of a set's contracts."""
    draws, times = [], np.arange(3 * STEPS_PER_YEAR + 1) / STEPS_PER_YEAR
    for seed in range(batches):
        finals, averages = {}, {}
        for name, model in SETS.items():
            prices = simulate(model, MARKET, times, 500, seed, scheme="euler", steps_per_year=STEPS_PER_YEAR).price
            logs = np.log(prices)
            for years in (1, 2, 3):
                last = years * STEPS_PER_YEAR
                finals[name, years], averages[name, years] = prices[:, last], np.exp(logs[:, : last + 1].mean(axis=1))
        payoffs = []
        for name, average, years, strike in rows[KEYS].to_numpy():
            final, mean = finals[name, int(years)], averages[name, int(years)]
            gain = final - mean if strike == "floating" else (final if average == "none" else mean) - float(strike)
            payoffs.append(np.exp(-RATE * int(years)) * np.array([np.maximum(gain, 0), final]))
        draws.append(payoffs)
    # The discounted final price keeps its mean of 100 under this scheme, so it can serve as a control.
    return sampled([payoff - np.polyfit(final, payoff, 1)[0] * (final - 100) for payoff, final in np.dstack(draws)])


def noise(rows: pd.DataFrame) -> pd.Series:
    """The standard error behind a 95% interval."""
    return (rows.high.astype(float) - rows.low.astype(float)) / (2 * 1.96)


def tables(effort: float = 1.0) -> Iterator[Table]:
    """`effort` scales the number of paths."""
    european, geometric, arithmetic = (read(f"bs_table_{number}") for number in (2, 3, 4))
    yield Table("Table 2, European", european[KEYS], printed(european.price), priced(european))
    theirs, ours, second = printed(geometric.price), priced(geometric), by_scipy(geometric)
    yield Table("Table 3, geometric", geometric[KEYS], theirs, ours, second, "time runs the wrong way in (7)")
    theirs = printed(geometric.price, slack=1e-3)
    yield Table("The same with time mirrored, to 0.001", geometric[KEYS], theirs, by_scipy(geometric, mirrored=True))

    rows = pd.concat([european, geometric], ignore_index=True)
    middles, ours = (rows.low.astype(float) + rows.high.astype(float)) / 2, priced(rows)
    theirs = Estimate(middles, 5e-5, noise(rows))
    second = Estimate(np.append(by_scipy(european).value, second.value), second.bound)
    yield Table("Tables 2 and 3, simulated", rows[KEYS], theirs, ours, second, "copied from set B")
    yield Table(
        "Our Euler scheme at its steps", rows[KEYS], ours, by_euler(rows, round(40 * effort)), source="transform"
    )

    theirs, ours = printed(arithmetic.price, noise(arithmetic)), priced(arithmetic, method="conditional")
    second = priced(arithmetic, paths=round(50_000 * max(effort, 0.2)))
    yield Table("Table 4, arithmetic", arithmetic[KEYS], theirs, ours, second, "Table 3 is its control")


def figures() -> Figures:
    logs, densities = pd.Index(np.linspace(-2, 1.5, 351), name="log-return"), []
    levels = 100 * np.exp(logs.to_numpy())
    for title, average in (("Figure 1: X(3)", "none"), ("Figure 1: Y(3)/3", "geometric")):
        lines = {name: levels * density(model, call(average, 3, 100), MARKET, levels) for name, model in SETS.items()}
        densities.append(Panel(title, pd.DataFrame(lines, logs)))
    tails = [Panel(title, lines.where(lines > 1e-5), "log") for title, lines, _ in densities]

    def value(strike: float = 100, **changes: float) -> float:
        return float(price(replace(SETS["C"], **changes), call("geometric", 3, strike), MARKET).price)

    # Set C stays stationary for a decay above 10.4, or an excitation below 478.
    decays, excitations = pd.Index(np.linspace(11, 20, 19), name="α"), pd.Index(range(0, 451, 25), name="η")
    by_decay = {
        f"θ = {base}": [value(decay=each, base_intensity=base, intensity0=base) for each in decays]
        for base in (2, 6.44, 10, 20)
    }
    by_excitation = {
        f"K = {strike}": [value(strike, excitation=each) for each in excitations] for strike in (90, 100, 110)
    }
    sweeps = pd.DataFrame(by_decay, decays), pd.DataFrame(by_excitation, excitations)
    return {
        "bs_densities": densities + tails,
        "bs_parameters": [Panel("Figure 2: geometric call", each) for each in sweeps],
    }


if __name__ == "__main__":
    main(PAPER, tables, figures)
