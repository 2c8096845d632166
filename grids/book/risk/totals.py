"""What the command, the workbook and the page all say of a book: its totals, and a row for each trade."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from asiangrid.pricing.codes import Status
from asiangrid.pricing.inputs.values import Floats

from ..output import code_words


class Total(NamedTuple):
    name: str
    amount: float
    """NaN if no trade has it."""
    meaning: str
    caveat: str = ""
    """Which trades it leaves out, to be shown beside the number."""
    decimals: int = 2

    @property
    def text(self) -> str:
        return shown(self.amount, self.decimals) or "none"


class Buckets(NamedTuple):
    """The book's total at each future or expiry."""

    labels: list[str]
    amounts: Floats
    caveat: str


def shown(amount: float, decimals: int = 2) -> str:
    return "" if np.isnan(amount) else f"{amount:z,.{decimals}f}"


def subject(risk: xr.Dataset) -> str:
    count = risk.sizes["trade"]
    known = [key for key in ("model", "commodity", "valuation_date") if key in risk.attrs]
    facts = (f"{key.replace('_', ' ')} {risk.attrs[key]}" for key in known)
    return ", ".join([f"{count:,} trade{'s' * (count != 1)}", *facts])


def totals(risk: xr.Dataset) -> list[Total]:
    def total(name: str, meaning: str, per_lot: bool = False, decimals: int = 2) -> Total:
        amounts = by_trade(risk, name) / (risk.attrs["lot_size"] if per_lot else 1)
        amount = np.nansum(amounts) if np.isfinite(amounts).any() or not amounts.size else np.nan
        title = f"{name} in lots" if per_lot else name
        return Total(title, float(amount), meaning, caveat(risk, name), decimals)

    def in_lots(name: str, meaning: str) -> list[Total]:
        return [total(name, meaning, per_lot=True, decimals=3)] if "lot_size" in risk.attrs else []

    no_vega = Total("vega", np.nan, "the job has no market.volatility to move")
    return [
        total("value", f"present value, with an error of {np.nansum(risk['error'].values):.2g}{_inexact(risk)}"),
        total("theta", "change in the value over one day"),
        total("delta", "in units of the underlying, over all futures"),
        *in_lots("delta", "over all futures; the hedge is the opposite"),
        total("gamma", "change in delta when all prices rise by 1", decimals=3),
        *in_lots("gamma", "the same"),
        total("vega", "change in the value for one volatility point") if risk.sizes["expiry"] else no_vega,
        total("rho", "change in the value for one basis point of the rate"),
    ]


def buckets(risk: xr.Dataset, name: str) -> Buckets:
    """Of `delta` or `vega`, from the first pillar that any trade reads to the last."""
    values = risk[name].values
    used = np.flatnonzero(np.nan_to_num(values).any(axis=0))
    span = slice(used[0], used[-1] + 1) if used.size else slice(0)
    labels = risk[risk[name].dims[1]].values[span].tolist()
    return Buckets(labels, np.nansum(values[:, span], axis=0), caveat(risk, name))


def by_trade(risk: xr.Dataset, name: str) -> Floats:
    values: Floats = risk[name].values
    return values if values.ndim == 1 else values.sum(axis=1) if values.shape[1] else np.full(len(values), np.nan)


def caveat(risk: xr.Dataset, name: str) -> str:
    missing = int(np.isnan(by_trade(risk, name)).sum())
    return f"leaves out {missing:,} of {risk.sizes['trade']:,} trades" if missing else ""


def _inexact(risk: xr.Dataset) -> str:
    count = int(np.isin(risk["status"].values, (Status.INEXACT, Status.FORMAL)).sum())
    return f"; {count:,} of the trades {'is' if count == 1 else 'are'} inexact or formal" if count else ""


def trade_columns(risk: xr.Dataset) -> dict[str, Sequence[object]]:
    """The results that follow the user's own columns."""
    amounts = {"held": risk["quantity"].values} | {name: by_trade(risk, name) for name in ("value", "theta", "delta")}
    if "lot_size" in risk.attrs:
        amounts["delta_lots"] = amounts["delta"] / risk.attrs["lot_size"]
    amounts |= {name: by_trade(risk, name) for name in ("gamma", "vega", "rho", "error")}
    words = {name: code_words(name, risk[name].values) for name in ("status", "method")}
    words["reason"] = risk["reason"].values.tolist()
    return {**{name: values.tolist() for name, values in amounts.items()}, **words}


def ladder_headers(risk: xr.Dataset) -> tuple[list[str], list[str]]:
    """For its rows, which are the price shifts, and for its columns."""
    prices = [f"price {100 * shift:+g}%" if shift else "price unchanged" for shift in risk["price_shift"].values]
    return prices, [f"vol {shift:+g} points" if shift else "vol unchanged" for shift in risk["vol_shift"].values]
