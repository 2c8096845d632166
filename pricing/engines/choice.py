"""The one place that picks a method."""

from ..codes import Method
from ..contracts.schedule import Schedule
from ..inputs.errors import InputError
from ..market.market import Market
from ..models.base import Model, has_independent_increments


def choose_method(model: Model, schedule: Schedule, market: Market, wanted: str) -> Method:
    """The method for a contract. Raises InputError if the model, the contract and `wanted` do not go together."""
    on_variance = schedule.underlying == "variance"
    if on_variance and not model.has_variance:
        raise InputError(
            f'contract.underlying is "variance", but {model.name} has no variance factor; use a model that has'
        )
    if model.affine_in_price and market.dividend:
        raise InputError(
            f"market.dividend is {market.dividend}, but {model.name} sets its own drift; remove the dividend"
        )
    if not on_variance and (market.forward_curve is not None or not model.affine_in_price):
        market.check_reach(schedule.delivery if schedule.underlying == "future" else schedule.last_time)
    if schedule.last_time == 0:
        return Method.CLOSED_FORM

    if model.affine_in_price or on_variance:
        transform = schedule.average != "geometric"
        recursion = False
    else:
        transform = schedule.average != "arithmetic" and schedule.strike_type != "spread"
        # A floating strike makes the past a weight on today's price, and the recursion needs positive weights.
        supported = schedule.strike_type == "fixed" or (schedule.strike_type == "floating" and schedule.known >= 0)
        recursion = has_independent_increments(model) and schedule.average != "geometric" and supported
    able = ["cos", "fourier"] * transform + ["recursion"] * recursion + ["monte_carlo"]
    if wanted != "auto" and wanted not in able:
        remedy = f"use auto or {' or '.join(able)}"
        raise InputError(
            f"numerics.method is {wanted!r}, which cannot price this contract under {model.name}; {remedy}"
        )
    return Method[(able[0] if wanted == "auto" else wanted).upper()]
