"""Fusai and Meucci (2008), Pricing discretely monitored Asian options under Lévy processes."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from comparison import Estimate, Figures, Panel, Table, main, printed, quoted, read
from numpy.typing import NDArray
from scipy.integrate import trapezoid
from scipy.optimize import least_squares
from scipy.special import erfc, ndtr

from asiangrid import pricing
from asiangrid.pricing import Asian, Market, Model, characteristic_function, cumulants, density, moments, price

PAPER = "Fusai and Meucci"
MODELS = {
    "gaussian": pricing.BlackScholes(sigma=0.17801),
    "nig": pricing.NIG(alpha=6.1882, beta=-3.8941, delta=0.1622),
    "cgmy": pricing.CGMY(c=0.0244, g=0.0765, m=7.5515, y=1.2945),
    "kou": pricing.Kou(sigma=0.120381, intensity=0.330966, p_up=0.20761, eta_up=9.65997, eta_down=3.13868),
    "merton": pricing.Merton(sigma=0.126349, intensity=0.174814, jump_mean=-0.390078, jump_std=0.338796),
}
UNCUT_GAUSSIAN = pricing.BlackScholes(sigma=0.1780163)
RATE = 0.0367
MARKET, UNIT_MARKET = Market(spot=100, rate=RATE), Market(spot=1, rate=RATE)
YEAR = Asian(strike=1, maturity=1, average="none")


def call(monitoring: str | int, strike: object = 100, average: str = "arithmetic") -> Asian:
    if monitoring == "continuous":
        return Asian(strike=strike, maturity=1, average=average, monitoring=monitoring)
    return Asian(strike=strike, maturity=1, average=average, fixings=int(monitoring), include_spot=True)


def priced(rows: pd.DataFrame, average: str, models: dict[str, Model] = MODELS) -> Estimate:
    return quoted(
        price(models[name], call(monitoring, strikes.to_numpy(float), average), MARKET, tolerance=1e-10)
        for (name, monitoring), strikes in rows.groupby(["model", "monitoring"], sort=False).strike
    )


def kemna_vorst(monitoring: str, strike: str) -> float:
    """The Gaussian geometric call in closed form."""
    share = 1 / 3 if monitoring == "continuous" else (2 * int(monitoring) + 1) / (6 * int(monitoring) + 6)
    variance = MODELS["gaussian"].sigma ** 2
    mean, deviation = np.log(100 / float(strike)) + (RATE - variance / 2) / 2, np.sqrt(share * variance)
    d = mean / deviation
    return np.exp(-RATE) * float(strike) * (np.exp(mean + deviation**2 / 2) * ndtr(d + deviation) - ndtr(d))


@cache
def by_recursion(name: str, fixings: int) -> Callable[[float], float]:
    """Arithmetic calls by the paper's recursion (24), carried on the transform of R = log L with dense matrices."""
    low, high, bandwidth = -10, np.log(fixings) + 4, 110
    logs = np.linspace(low, high, 1200, endpoint=False)
    u = 2 * np.pi / (high - low) * (np.arange(round(1.5 * bandwidth * (high - low) / (2 * np.pi))) + 0.5)
    z, taper = 1 + 1j * u, erfc((u / bandwidth - 1.25) * 16) / 2
    step = characteristic_function(MODELS[name], replace(YEAR, maturity=1 / fixings), UNIT_MARKET, -1j * z)
    to_weights = 2 / logs.size * np.exp(-np.outer(logs, z)) * taper
    to_transform = np.exp(np.outer(z, np.logaddexp(0, logs))) - 1
    transform = step
    for _ in range(fixings - 1):
        transform = step * (1 + to_transform @ (to_weights @ transform).real)

    def value(strike: float) -> float:
        level = strike / 100 * (fixings + 1) - 1  # that L must pass
        payoff = level ** (1 - z) / (z * (z - 1)) - np.exp(high * (1 - z)) / (z - 1) + level * np.exp(-high * z) / z
        return np.exp(-RATE) * 100 / (fixings + 1) * 2 / (high - low) * (payoff * taper @ transform).real

    return value


def geometric_tables() -> Iterator[Table]:
    rows = read("fm_table_4")
    keys, gaussian, others = (
        ["model", "monitoring", "strike"],
        rows[rows.model == "gaussian"],
        rows[rows.model != "gaussian"],
    )
    yield Table("Table 4, geometric, with jumps", others[keys], printed(others.price), priced(others, "geometric"))
    exact = Estimate([kemna_vorst(row.monitoring, row.strike) for row in gaussian.itertuples()], 1e-12)
    ours = priced(gaussian, "geometric")
    yield Table("Table 4, Gaussian", gaussian[keys], printed(gaussian.price), ours, exact, "σ is printed cut short")
    # The last digit of that σ is itself rounded, and moves a price by up to 1e-6.
    ours = priced(gaussian, "geometric", {"gaussian": UNCUT_GAUSSIAN})
    yield Table("The same at σ = 0.1780163", gaussian[keys], printed(gaussian.price, slack=1e-6), ours)


def arithmetic_tables() -> Iterator[Table]:
    rows, keys = pd.concat(read(f"fm_table_{number}") for number in range(6, 11)), ["model", "monitoring", "strike"]
    ours = priced(rows, "arithmetic")
    values = [by_recursion(row.model, int(row.monitoring))(float(row.strike)) for row in rows.itertuples()]
    theirs, second = printed(rows.simulation, rows.standard_error.astype(float) / 1000), Estimate(values, 1e-6)
    yield Table("Tables 6–10, simulated", rows[keys], theirs, ours, second, "its CGMY sampler is biased")
    rows = rows.assign(ours=ours.value, error=ours.bound, second=values)
    for title, points in (("finest", ["10000", "11000"]), ("coarser", ["5000", "1000"])):
        long = rows.melt([*keys, "ours", "error", "second"], points, "points", "price").dropna()
        estimates = printed(long.price), Estimate(long.ours, long.error), Estimate(long.second, 1e-6)
        yield Table(f"Tables 6–10, {title} quadrature", long[[*keys, "points"]], *estimates, "its quadrature errs")


def moment_tables(effort: float) -> Iterator[Table]:
    rows = read("fm_section_5_1")
    series = {name: cumulants(model, YEAR, MARKET) for name, model in MODELS.items()}
    orders = rows.statistic.map({"skewness": 3, "kurtosis": 4})
    ours = [series[name][n - 1] / series[name][1] ** (n / 2) for name, n in zip(rows.model, orders, strict=True)]
    yield Table("Section 5.1, skewness and kurtosis", rows[["model", "statistic"]], printed(rows.value), Estimate(ours))

    rows, powers, errors = read("fm_table_5"), np.arange(1, 6)[:, None], []
    for row in rows.itertuples():
        model, fixings = MODELS[row.model], int(row.monitoring)
        exact = moments(model, call(fixings), UNIT_MARKET, powers[:, 0])
        # In the logarithm of A less today's fixing, which is its floor, the density is smooth and decays at both ends.
        floor, logs = 1 / (fixings + 1), np.linspace(-12, 3, 1501)
        weights = density(model, call(fixings), UNIT_MARKET, floor + np.exp(logs)) * np.exp(logs)
        integrated = floor ** powers[:, 0] + trapezoid(
            weights * ((floor + np.exp(logs)) ** powers - floor**powers), logs
        )
        paths = pricing.simulate(model, UNIT_MARKET, np.arange(fixings + 1) / fixings, round(20_000 * effort)).price
        simulated = (paths.mean(axis=1) ** powers).mean(axis=1)
        errors.append([1000 * np.linalg.norm(found - exact) for found in (integrated, simulated)])
    recursion, rows["our simulation"] = np.transpose(errors)
    # Ours must err less than the best of the paper's methods does.
    best = rows[["with_control", "7000", "5000", "1000"]].astype(float).min(axis=1) + 5e-6  # with its rounding
    none = Estimate(np.zeros(len(rows)), best)
    yield Table("Table 5, error of the moments ×1000", rows, none, Estimate(recursion), source="exact")


@cache
def transforms(model: Model, of_calls: bool) -> NDArray[np.float64]:
    """The real parts that (39) compares, or the transforms (9) of damped European calls, weighted for quadrature."""
    roots = (np.arange(200) + 0.5) / 200  # u = 250·root², as a heavy tail puts a cusp at 0
    z, market = 250j * roots**2 + 2.5 * of_calls, UNIT_MARKET if of_calls else Market(spot=1)
    values = [characteristic_function(model, replace(YEAR, maturity=t), market, -1j * z) for t in (0.25, 0.5, 1)]
    values = np.sqrt(500 * roots / roots.size) * values
    return ((values / (z * (z - 1))).view(float) if of_calls else values.real).ravel()


def residuals(model: Model, of_calls: bool) -> NDArray[np.float64]:
    return transforms(model, of_calls) - transforms(MODELS["cgmy"], of_calls)


def refitted(model: Model, of_calls: bool) -> tuple[Model, float]:
    """The nearest set to the CGMY one and its distance, by scipy from the printed set."""

    def at(values: NDArray[np.float64]) -> Model:
        return replace(model, **dict(zip(model.parameters(), values, strict=True)))

    start = [getattr(model, key) for key in model.parameters()]
    bounds = np.transpose([(interval.low, interval.high) for interval in model.domain.values()])
    fit = least_squares(lambda values: residuals(at(values), of_calls), start, bounds=bounds, x_scale="jac")
    return at(fit.x), 2 * fit.cost


def fit_tables() -> Iterator[Table]:
    models = [MODELS[name] for name in ("gaussian", "merton", "kou")]

    def cases(fitted: list[Model]) -> pd.DataFrame:
        values = [" ".join(f"{getattr(model, key):.4g}" for key in model.parameters()) for model in fitted]
        return pd.DataFrame({"model": [model.name for model in fitted], "our parameters": values})

    fitted, least, _ = zip(*(pricing.match_levy(model, MODELS["cgmy"], starts=0) for model in models), strict=True)
    theirs, again = [(residuals(model, False) ** 2).sum() for model in models], [refitted(m, False)[1] for m in models]
    estimates = Estimate(theirs), Estimate(least), Estimate(again, 0.01 * np.array(again))
    yield Table(
        "Section 5.1, distance (39) from CGMY", cases(fitted), *estimates, "its sets are not the minimum", "its set"
    )
    fitted, least = zip(*(refitted(model, True) for model in models), strict=True)
    theirs = Estimate([(residuals(model, True) ** 2).sum() for model in models], 0.1 * np.array(least))
    yield Table("Distance between call prices, to 10%", cases(fitted), theirs, Estimate(least), source="its set")


def tables(effort: float = 1.0) -> Iterator[Table]:
    """`effort` scales the number of paths."""
    yield from (*geometric_tables(), *arithmetic_tables(), *moment_tables(effort), *fit_tables())


def figures() -> Figures:
    logs, strikes = pd.Index(np.linspace(-1.2, 0.6, 361), name="log-return"), pd.Index(range(70, 131), name="strike")
    laws = {"Figure 1: a year": YEAR, "Figure 2: geometric mean": call(25, average="geometric")}
    densities = []
    for title, contract in (laws | {"Figure 3: arithmetic mean": call(25)}).items():
        levels = np.exp(logs.to_numpy())
        lines = pd.DataFrame(
            {name: levels * density(m, contract, UNIT_MARKET, levels) for name, m in MODELS.items()}, logs
        )
        densities.append(Panel(title, lines))
    tails = [Panel(title, lines.where(lines > 1e-5), "log") for title, lines, _ in densities]
    quotes = {name: price(m, call(25, strikes), MARKET, variables=["delta", "gamma"]) for name, m in MODELS.items()}
    risks = []
    for number, variable in enumerate(("price", "delta", "gamma"), 4):
        lines = pd.DataFrame({name: getattr(quote, variable) for name, quote in quotes.items()}, strikes)
        risks.append(
            Panel(f"Figure {number}: {variable} less the Gaussian one", lines.sub(lines.pop("gaussian"), axis=0))
        )
    return {"fm_densities": densities + tails, "fm_model_risk": risks}


if __name__ == "__main__":
    main(PAPER, tables, figures)
