"""Random models, contracts and markets over wide ranges. A case follows from its number alone."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from asiangrid import pricing
from asiangrid.pricing import Asian, InputError, Market, Model

Table = dict[str, Any]
_MOST_VARIANCE_FIXINGS = 26  # a variance that seldom jumps needs a million frequencies, each swept over every fixing
_EXPORTS = (getattr(pricing, name) for name in pricing.__all__ if name[0].isupper())
_MODELS = {kind.name: kind for kind in _EXPORTS if issubclass(kind, Model) and hasattr(kind, "name")}


def model_of(table: Table) -> Model:
    given = {key: model_of(value) if key == "levy" else value for key, value in table.items() if key != "name"}
    return _MODELS[table["name"]](**given)


class Case(NamedTuple):
    model: Table
    contract: Table
    market: Table
    tolerance: float

    def built(self) -> tuple[Model, Asian, Market]:
        return model_of(self.model), Asian(**self.contract), Market(**self.market)


class Dice:
    """Draws of three digits, so that a failing case is short enough to keep as a test."""

    def __init__(self, number: int) -> None:
        self.random = np.random.default_rng(number)

    def even(self, low: float, high: float, *edges: float) -> float:
        value = self.pick(*edges) if edges and self.chance(0.08) else self.random.uniform(low, high)
        return float(f"{value:.3g}")

    def scale(self, low: float, high: float, *edges: float) -> float:
        if edges and self.chance(0.06):
            return float(self.pick(*edges))
        return float(f"{math.exp(self.random.uniform(math.log(low), math.log(high))):.3g}")

    def pick(self, *options: Any) -> Any:
        return options[self.random.integers(len(options))]

    def chance(self, probability: float) -> bool:
        return bool(self.random.random() < probability)


def _sigma(d: Dice) -> Table:
    return {"sigma": d.scale(0.02, 1.2, 0.0, 1e-4)}


def _normal_jumps(d: Dice) -> Table:
    return {"jump_mean": d.even(-0.5, 0.3, 0.0), "jump_std": d.scale(0.01, 0.5, 0.0)}


def _kou_jumps(d: Dice) -> Table:
    return {"p_up": d.even(0, 1, 0.0, 1.0), "eta_up": 1 + d.scale(0.5, 60), "eta_down": d.scale(0.5, 60)}


def _intensity(d: Dice) -> Table:
    return {"intensity": d.scale(0.05, 20, 0.0)}


def _nig(d: Dice) -> Table:
    alpha = d.scale(1.5, 80)
    return {"alpha": alpha, "beta": d.even(-0.9 * alpha, 0.7 * alpha - 1), "delta": d.scale(0.03, 2)}


def _cgmy(d: Dice) -> Table:
    y = d.even(-0.5, 1.9, 0.0, 1.0)
    return {"c": d.scale(0.01, 3 if y < 1 else 0.3), "g": d.scale(0.07, 30), "m": 1 + d.scale(1, 40), "y": y}


def _square_root(d: Dice, level: float = 0.06) -> Table:
    return {
        "v0": d.scale(0.1 * level, 8 * level, 0.0),
        "kappa": d.scale(0.1, 15, 0.0),
        "theta": d.scale(0.1 * level, 8 * level),
        "xi": d.scale(0.05, 2.5, 0.0, 1e-5),
    }


def _heston(d: Dice) -> Table:
    return {**_square_root(d), "rho": d.even(-0.95, 0.6, -1.0, -0.999, 0.0, 0.99)}


def _subordinated(d: Dice, level: float) -> Table:
    a = d.scale(0.2, 10)
    return {
        "v0": d.scale(0.2 * level, 4 * level),
        "kappa": d.scale(0.1, 10),
        "a": a,
        "b": d.scale(0.3 * a / level, 3 * a / level),
        "driver": d.pick("gamma", "inverse_gaussian"),
    }


def _self_exciting(d: Dice, kick: float) -> Table:
    decay = d.scale(0.5, 30)
    return {
        "intensity0": d.scale(0.1, 15, 0.0),
        "base_intensity": d.scale(0.1, 8),
        "decay": decay,
        "excitation": d.even(0, 0.85 * decay / kick, 0.0),
    }


def _hawkes(d: Dice) -> Table:
    jumps = {"p_up": d.even(0, 1), "eta_up": d.scale(5, 60), "eta_down": d.scale(4, 60)}
    kick = jumps["p_up"] / jumps["eta_up"] + (1 - jumps["p_up"]) / jumps["eta_down"]
    return {**_sigma(d), **jumps, **_self_exciting(d, kick)}


def _four_factor(d: Dice) -> Table:
    yield_kappa = d.scale(0.2, 5)
    return {
        "reversion": d.scale(0.02, 5, 0.0, yield_kappa),
        **_heston(d),
        "yield0": d.even(-0.2, 0.2),
        "yield_kappa": yield_kappa,
        "yield_theta": d.even(-0.1, 0.2),
        "yield_sigma": d.scale(0.02, 0.5, 0.0),
        **_self_exciting(d, 1.0),
        "jump_mean": d.even(-0.08, 0.05),
        "jump_std": d.scale(0.005, 0.12),
    }


def _square_root_jump(d: Dice) -> Table:
    kappa, theta, intensity = d.scale(0.2, 8), d.scale(0.5, 2), d.scale(0.1, 8, 0.0)
    jump_mean = d.even(0.01, 0.95) * min(0.4, kappa * theta / max(intensity, 0.1))
    sigma = d.scale(0.05, 1.5, 0.0)
    return {"kappa": kappa, "theta": theta, "sigma": sigma, "intensity": intensity, "jump_mean": round(jump_mean, 5)}


def _levy(d: Dice) -> Table:
    name = d.pick(*list(PARAMETERS)[:7])
    return {"levy": {"name": name, **PARAMETERS[name](d)}}


PARAMETERS: dict[str, Callable[[Dice], Table]] = {
    "black_scholes": _sigma,
    "merton": lambda d: {**_sigma(d), **_intensity(d), **_normal_jumps(d)},
    "kou": lambda d: {**_sigma(d), **_intensity(d), **_kou_jumps(d)},
    "nig": _nig,
    "cgmy": _cgmy,
    "variance_gamma": lambda d: {"sigma": d.scale(0.05, 0.6), "nu": d.scale(0.02, 1.5), "theta": d.even(-0.5, 0.2)},
    "log_stable": lambda d: {"alpha": d.even(1.1, 2, 2.0, 1.02), "scale": d.scale(0.02, 0.5)},
    "heston": _heston,
    "bates": lambda d: {**_heston(d), **_intensity(d), **_normal_jumps(d)},
    "turbo_bates": lambda d: {**_heston(d), **_intensity(d), **_normal_jumps(d), "intensity_slope": d.scale(0.5, 40)},
    "bns": lambda d: {**_subordinated(d, 0.06), "rho": -d.scale(0.05, 5, 0.0)},
    "ou_time_changed": lambda d: {**_subordinated(d, 1.0), **_levy(d)},
    "cir_time_changed": lambda d: {**_square_root(d, 0.7), **_levy(d)},
    "hawkes": _hawkes,
    "square_root_jump": _square_root_jump,
    "four_factor": _four_factor,
}


def random_model(d: Dice, name: str) -> tuple[Table, Model]:
    while True:
        table = {"name": name, **PARAMETERS[name](d)}
        try:
            return table, model_of(table)
        except InputError:
            continue


def _schedule(d: Dice, maturity: float, level: float) -> Table:
    kind = d.pick("count", "count", "count", "listed", "continuous")
    terms: Table = {}
    if kind == "continuous":
        terms["monitoring"] = "continuous"
    elif kind == "count":
        terms.update(fixings=d.pick(1, 2, 3, 4, 12, 12, 26, 52, 250), include_spot=d.chance(0.15))
    else:
        times = sorted({maturity * d.even(0.01, 0.99) for _ in range(d.pick(1, 3, 8))} | {d.pick(0.0, maturity)})
        terms["fixing_times"] = times
        if d.chance(0.5):
            return {**terms, "weights": [d.scale(0.05, 1) for _ in times]}
    if d.chance(0.2):
        past = [level * d.even(0.7, 1.3) for _ in range(d.pick(1, 5))]
        seasoned = {"elapsed": d.scale(0.02, 1), "running_average": past[0]}
        return {**terms, **(seasoned if kind == "continuous" else {"past_fixings": past})}
    return {**terms, "start": maturity * d.even(0.05, 0.9)} if kind != "listed" and d.chance(0.15) else terms


def _market(d: Dice, model: Model, spot: float, horizon: float) -> Table:
    market: Table = {"spot": spot, "rate": d.even(-0.03, 0.12, 0.0)}
    if d.chance(0.15):
        pillars = [horizon * share for share in (0.2, 0.55, 1.05)]
        market["forward_curve"] = [(time, spot * d.even(0.85, 1.2)) for time in pillars]
        market["forward_interpolation"] = d.pick("log_linear", "step")
    elif not model.affine_in_price and d.chance(0.4):
        market["dividend"] = d.even(0, 0.08, market["rate"])
    return market


def draw(number: int) -> Case:
    d = Dice(number)
    table, model = random_model(d, list(PARAMETERS)[number % len(PARAMETERS)])
    maturity = d.scale(0.08, 4) if d.chance(0.75) else d.scale(1 / 365, 30, 1 / 365, 30.0)
    spot = 1.0 if model.affine_in_price else d.pick(100.0, 100.0, 0.7, 4500.0)
    contract: Table = {"maturity": maturity, "average": d.pick(*["arithmetic", "geometric"] * 3, "none")}
    contract["option"] = d.pick("call", "put")
    level = spot
    if model.has_variance and d.chance(0.12):
        contract["underlying"], level = "variance", float(f"{model.factor_sizes()[0] / 2:.3g}")
    elif d.chance(0.12):
        contract.update(underlying="future", delivery=maturity * d.even(1, 2, 1.0))
    if contract["average"] != "none":
        contract.update(_schedule(d, maturity, level))
        if contract.get("underlying") == "variance" and contract.get("fixings", 0) > _MOST_VARIANCE_FIXINGS:
            contract["fixings"] = _MOST_VARIANCE_FIXINGS
        contract["strike_type"] = d.pick(*["fixed"] * 7, "floating", "floating", "spread")
    width = 0.25 * math.sqrt(maturity)
    ratios = [float(f"{math.exp(width * step * d.even(0.5, 1.5)):.4g}") for step in (-6, -2, -0.7, 0, 0.7, 2, 6)]
    kind = contract.get("strike_type", "fixed")
    scaled = [ratio if kind == "floating" else level * (ratio - (kind == "spread")) for ratio in ratios]
    contract["strike"] = [float(f"{strike:.5g}") for strike in scaled]
    market = _market(d, model, spot, contract.get("delivery", maturity))
    return Case(table, contract, market, d.pick(1e-4, 1e-6, 1e-8, 1e-8, 1e-8, 1e-10))
