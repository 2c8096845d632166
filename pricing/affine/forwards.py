"""What the model and the market together expect of the underlying."""

import numpy as np

from ..contracts.schedule import Schedule
from ..inputs.errors import InputError
from ..inputs.values import Floats
from ..kernels.lanes import PHI, PSI, P
from ..market.market import Market
from ..models.sets import START, ModelSet
from .sweep import loadings

LINEAR_SEED = 1e-30
"""A loading so small that the log-transform of a factor, divided by it, is the factor's mean."""


def is_linear(models: ModelSet, schedule: Schedule) -> bool:
    """Whether the underlying is the first factor itself, and not the exponential of X."""
    return models.model.affine_in_price or schedule.underlying == "variance"


def smooth_span(models: ModelSet, schedule: Schedule, market: Market) -> float:
    """The longest piece of a window over which a polynomial can stand for the expected underlying."""
    if models.model.martingale and schedule.underlying != "variance":
        return 1 / max(abs(market.rate - market.dividend), 0.2)
    # Factors may revert at any speed. Their parameters bound it, and the cap keeps an absurd one affordable.
    speeds = (column.max() for key, column in models.columns.items() if "kappa" in key or key in ("decay", "reversion"))
    return max(1 / max(2.0, *speeds, 2.0), schedule.last_time / 2000)


def model_mean(models: ModelSet, market: Market, years: Floats, linear: bool) -> Floats:
    """The first factor's mean if `linear`, else log E e^X: [set, time]."""
    if models.model.martingale and not linear:
        return np.zeros((len(models), years.size))
    return _swept_mean(models, market.spot, years, linear)


def _swept_mean(models: ModelSet, spot: float, years: Floats, linear: bool) -> Floats:
    dynamics = models.dynamics(spot)
    state = loadings(dynamics, PSI, LINEAR_SEED, years) if linear else loadings(dynamics, P, 1.0, years)
    starts = dynamics.rows[:, None, START : START + dynamics.code[2]]
    means: Floats = state[..., PHI] + (state[..., PSI:] * starts).sum(axis=-1)
    return means


def check_martingale(models: ModelSet) -> None:
    """Refuse a user's model that claims to be a martingale and is none, since some methods take its word."""
    model = models.model
    parts = (model, model.inner) if model.nested else (model,)
    if model.martingale and not all(type(part).__module__.startswith("asiangrid.") for part in parts):
        drifts = _swept_mean(models.take(models.valid), 1.0, np.ones(1), False)
        if (worst := np.fmax.reduce(abs(drifts), axis=None, initial=0.0)) > 1e-10:
            remedy = "make F and R vanish at p = 1, or set martingale = False"
            raise InputError(f"model {parts[-1].name} has |log E exp(X(1))| = {worst:.3g} and not 0; {remedy}")


def pricing_times(schedule: Schedule, years: Floats) -> Floats:
    """The times whose forwards the underlying has: a futures price keeps that of its delivery."""
    return np.full(years.size, schedule.delivery) if schedule.underlying == "future" else years


def expected_price(models: ModelSet, market: Market, years: Floats) -> Floats:
    """E S(t): [set, time]."""
    if market.forward_curve is not None:
        return np.tile(market.spot * np.exp(market.log_growth(years)), (len(models), 1))
    if models.model.affine_in_price:
        return model_mean(models, market, years, True)
    return market.spot * np.exp(market.log_growth(years) + model_mean(models, market, years, False))


def expected_underlying(models: ModelSet, schedule: Schedule, market: Market, years: Floats) -> Floats:
    """E U(t): [set, time]."""
    if schedule.underlying == "variance":
        return model_mean(models, market, years, True)
    return expected_price(models, market, pricing_times(schedule, years))


def log_level(models: ModelSet, schedule: Schedule, market: Market, years: Floats) -> Floats:
    """For a log-price model, log U(t) less X(t), or less log Eₜ e^X(D) for a future: [set or 1, time]."""
    years = pricing_times(schedule, years)
    level: Floats = (np.log(market.spot) + market.log_growth(years))[None]
    if market.forward_curve is None or models.model.martingale:
        return level
    return level - model_mean(models, market, years, False)


def rescaling(models: ModelSet, schedule: Schedule, market: Market, years: Floats) -> Floats:
    """For a linear underlying, U(t) over the factor, which a forward curve makes differ from one: [set or 1, time]."""
    if market.forward_curve is None or schedule.underlying == "variance":
        return np.ones((1, years.size))
    years = pricing_times(schedule, years)
    return expected_price(models, market, years) / model_mean(models, market, years, True)


def elasticity(models: ModelSet, schedule: Schedule, market: Market, years: Floats) -> Floats:
    """For a log-price model, d log U(t)/d log spot, with the level that it reverts to held fixed: [set or 1, time]."""
    if market.forward_curve is not None:
        return np.ones((1, years.size))
    return np.exp(-np.reshape(models.model.mean_reversion(), (-1, 1)) * pricing_times(schedule, years))
