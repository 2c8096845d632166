"""The peers' prices, each at the cheapest settings known to reach the accuracy. They need the `bench` extra."""

import itertools
import math
from collections.abc import Callable

import numpy as np
from scipy.integrate import solve_ivp

from asiangrid.pricing import FourFactor, Hawkes, Heston, Market
from asiangrid.pricing.inputs.values import Floats

from .harness import best_time

STRIKES = np.linspace(80, 120, 41)
Pricer = Callable[[], Floats]


def race(ours: Pricer, theirs: Pricer, exact: Floats, accuracy: float, count: int = 1) -> tuple[float, str]:
    """How many times as fast we are, where `ours` does `count` times the work, and a line with both times."""
    errors = [float(abs(pricer() - exact).max()) for pricer in (ours, theirs)]
    if errors[0] > accuracy:
        raise AssertionError(f"our error is {errors[0]:.1e}, above {accuracy:g}")
    own, peer = best_time(ours) / count, best_time(theirs)
    return peer / own, f"{own * 1e3:.3g} ms against {peer * 1e3:.3g} ms; errors {errors[0]:.0e} and {errors[1]:.0e}"


def quantlib_heston(model: Heston, market: Market, fixings: int) -> tuple[object, list[object], object]:
    """A process, fixing dates and a one-year exercise. QuantLib counts whole days, so the year has as many as fit."""
    import QuantLib as ql

    today = ql.Settings.instance().evaluationDate = ql.Date(1, 1, 2025)
    days, counter = (364, ql.Actual364()) if fixings == 52 else (360, ql.Actual360())
    curves = (ql.YieldTermStructureHandle(ql.FlatForward(today, rate, counter)) for rate in (market.rate, 0.0))
    parameters = model.v0, model.kappa, model.theta, model.xi, model.rho
    process = ql.HestonProcess(*curves, ql.makeQuoteHandle(market.spot), *parameters)
    dates = [today + days // fixings * (number + 1) for number in range(fixings)]
    return process, dates, ql.EuropeanExercise(today + days)


def quantlib_geometric(model: Heston, market: Market, fixings: int | None) -> Pricer:
    """One-year calls."""
    import QuantLib as ql

    process, dates, exercise = quantlib_heston(model, market, fixings or 1)
    if fixings:
        engine = ql.AnalyticDiscreteGeometricAveragePriceAsianHestonEngine(process, 40.0)
    else:
        engine = ql.AnalyticContinuousGeometricAveragePriceAsianHestonEngine(process, 20, 39.0)

    def value(strike: float) -> float:
        payoff = ql.PlainVanillaPayoff(ql.Option.Call, strike)
        if fixings:
            option = ql.DiscreteAveragingAsianOption(ql.Average.Geometric, 1.0, 0, dates, payoff, exercise)
        else:
            option = ql.ContinuousAveragingAsianOption(ql.Average.Geometric, payoff, exercise)
        option.setPricingEngine(engine)
        return option.NPV()

    return lambda: np.array([value(strike) for strike in STRIKES])


def foureng_european(model: Heston, market: Market) -> Pricer:
    import foureng

    forward = foureng.ForwardSpec(market.spot, market.rate, 0.0, 1.0)
    parameters = foureng.HestonParams(model.kappa, model.theta, model.xi, model.rho, model.v0)

    def prices() -> Floats:
        grid = foureng.cos_auto_grid(foureng.heston_cumulants(forward, parameters), N=64, L=7)
        return foureng.price_strip("heston", "cos", STRIKES, forward, parameters, grid=grid)

    return prices


def foureng_arithmetic(sigma: float, market: Market, fixings: int) -> Pricer:
    import foureng

    terms = "bsm", foureng.ForwardSpec(market.spot, market.rate, 0.0, 1.0), foureng.BsmParams(sigma)
    settings = {"monitoring_times": np.arange(1, fixings + 1) / fixings, "n_cos": 24, "n_quad": 48, "L": 6}
    return lambda: np.array([foureng.levy_arithmetic_asian_price(*terms, strike=k, **settings) for k in STRIKES])


def _hawkes_rates(m: Hawkes, p: np.ndarray, loadings: np.ndarray) -> list[np.ndarray]:
    def jumps(kick, z):
        return m.p_up * m.eta_up / (m.eta_up - kick - z) + (1 - m.p_up) * m.eta_down / (m.eta_down - kick + z) - 1

    (psi,) = loadings
    level = m.sigma**2 / 2 * p * (p - 1) + m.decay * m.base_intensity * psi
    return [level, jumps(m.excitation * psi, p) - p * jumps(0, 1) - m.decay * psi]


def _four_factor_rates(m: FourFactor, p: np.ndarray, loadings: np.ndarray) -> list[np.ndarray]:
    b, c, d = loadings
    growth = math.expm1(m.jump_mean + m.jump_std**2 / 2)
    return [
        m.kappa * m.theta * b
        + c * (m.yield_kappa * m.yield_theta + m.yield_sigma**2 / 2 * c)
        + m.decay * m.base_intensity * d,
        p * (p - 1) / 2 + b * (m.xi**2 / 2 * b - m.kappa + m.rho * m.xi * p),
        -p - m.yield_kappa * c,
        np.exp(m.excitation * d + p * (m.jump_mean + m.jump_std**2 / 2 * p)) - 1 - growth * p - m.decay * d,
    ]


def _by_scipy(
    model: Hawkes | FourFactor, fixings: int | None, top: float, count: int, method: str, rtol: float
) -> Floats:
    """One-year geometric calls at no rate and a spot of 100: the midpoint rule on Re z = 1/2, less its aliases."""
    rates = _hawkes_rates if isinstance(model, Hawkes) else _four_factor_rates
    spacing, reversion = top / count, model.mean_reversion()
    z = np.append(0.5 + 1j * spacing * (np.arange(count) + 0.5), 1.0)
    inflow = 0 if fixings else z

    def slope(_: float, flat: np.ndarray) -> np.ndarray:
        state = flat.reshape(-1, z.size)
        return np.concatenate([inflow - reversion * state[0], *rates(model, state[0], state[2:])])

    state = np.zeros((2 + len(model.factors()), z.size), complex)
    for _ in range(fixings or 1):
        state[0] += z / fixings if fixings else 0
        span = 1 / (fixings or 1)
        solution = solve_ivp(slope, (0, span), state.ravel(), method, rtol=rtol, atol=rtol, first_step=min(span, 0.1))
        state = solution.y[:, -1].reshape(state.shape)
    values = np.exp(state[1] + np.array(model.factors()) @ state[2:])
    mean, z, k = values[-1].real, z[:-1], STRIKES / 100
    capped = spacing / math.pi * (k[:, None] ** (1 - z) @ (values[:-1] / (z * (1 - z)))).real
    return 100 * (mean - capped - (mean + k) / (1 + math.exp(math.pi / spacing)))


def scipy_geometric(model: Hawkes | FourFactor, fixings: int | None, exact: Floats, accuracy: float) -> Pricer:
    """The same equations in numpy under `solve_ivp`, at the fastest of the settings that reach the accuracy."""

    def pricer(*settings: object) -> Pricer:
        return lambda: _by_scipy(model, fixings, *settings)

    def reaches(candidate: Pricer) -> bool:
        with np.errstate(all="ignore"):
            return bool(abs(candidate() - exact).max() <= accuracy)

    grids = itertools.product((12, 16, 24, 32, 48, 64, 96, 128), (30, 40, 50, 60, 80, 100, 140))
    count, top = next(grid for grid in grids if reaches(pricer(*grid[::-1], "DOP853", 1e-10)))
    candidates = [pricer(top, count, method, 10.0**-digits) for method in ("RK45", "DOP853") for digits in range(3, 11)]
    return min(filter(reaches, candidates), key=lambda candidate: best_time(candidate, 0.02))
