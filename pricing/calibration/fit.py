"""Fitting a model to option quotes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..affine.process import process_of
from ..contracts.asian import CHOICES, Margining
from ..contracts.resolve import resolve
from ..executor import Executor, in_turn
from ..inputs.errors import InputError
from ..inputs.values import choice, flag, shown
from ..market.market import Market
from ..models import Model, ModelSet
from .diagnosis import FittedParameter, diagnose
from .objective import LOSSES, Loss, Objective, as_european, as_quoted
from .quotes import QuoteSheet, QuoteSource, read_quotes
from .search import Polished, Search
from .space import Bounds, Held, Space

_FORWARD_ROUNDS, _ROUND_STEPS = 5, 40  # each round starts near its answer, so it needs few steps


@dataclass(frozen=True)
class Fit:
    model: Model
    market: Market
    """The one given, with a forward curve if the quotes had a `forward` column."""
    loss: Loss
    value: float
    """The sum of squared errors in volatility points, or the mean of (market − model)²/market."""
    parameters: Mapping[str, FittedParameter]
    table: Mapping[str, NDArray[Any]]
    """Market against model for each quote that was used. Prices are those of European options."""
    left_out: tuple[str, ...]
    """Each quote that was not used, and why."""
    warnings: tuple[str, ...]

    @property
    def vol_errors(self) -> NDArray[np.float64]:
        """Model less market, in volatility points."""
        return np.asarray(100 * (self.table["model_vol"] - self.table["market_vol"]))

    def slices(self) -> list[tuple[str, NDArray[np.intp]]]:
        """For each maturity and delivery, words for it and its rows of `table` by rising strike."""
        years, strikes = self.table["maturity"], self.table["strike"]
        delivery = self.table.get("delivery", years)
        order = np.lexsort((strikes, delivery, years))
        changes = np.flatnonzero((np.diff(years[order]) != 0) | (np.diff(delivery[order]) != 0)) + 1
        return [(_title(years[rows[0]], delivery[rows[0]]), rows) for rows in np.split(order, changes)]


def _title(years: float, delivery: float) -> str:
    return f"{years:.3f} years" + (f", delivery {delivery:.3f}" if delivery > years else "")


def calibrate(
    model: Model | type[Model],
    quotes: QuoteSource,
    market: Market,
    *,
    loss: Loss | None = None,
    american: bool = False,
    margining: Margining = "upfront",
    fixed: Held = (),
    bounds: Bounds | None = None,
    starts: int = 1000,
    polish: int = 8,
    seed: int = 0,
    spread: Executor = in_turn,
) -> Fit:
    """Fit `model` to `quotes` (a file, or columns by name) on the spot and curves of `market`.

    The `polish` best of `starts` random parameter sets, drawn from `seed`, are polished, and so is `model` itself (a
    class stands for its example). With `starts=0` only `model` is. `loss` is "vol" or "price"; by default it follows
    the quotes. `american` holds for prices that do not name their exercise, and `margining` likewise: "futures" if
    premiums are margined like futures. `fixed` names parameters to hold, or maps them to values; `bounds` maps
    parameters to (lowest, highest). `spread` is the executor that runs the starts.

    >>> quotes = {"maturity": "6M", "strike": [90, 100, 110], "implied_vol": [0.26, 0.25, 0.24]}
    >>> round(calibrate(BlackScholes, quotes, Market(spot=100), starts=20).model.sigma, 4)
    0.25
    """
    model = as_model(model)
    loss = None if loss is None else choice("loss", loss, LOSSES)
    space = Space.around(model, fixed, bounds or {}, market.spot)
    style = choice("margining", margining, CHOICES["margining"])
    sheet = read_quotes(quotes, market, flag("american", american), prefer_prices=loss == "price", margining=style)
    has_prices = bool(np.isfinite(sheet.quotes.price).any())
    loss = loss or ("vol" if np.isfinite(sheet.quotes.vol).any() else "price")
    own_forwards = not model.martingale and sheet.market.forward_curve is None

    objective, dropped = _objective(sheet, model, sheet.quotes.market_forwards(sheet.market), loss, own_forwards, True)
    best = Search(space, objective).run(starts, polish, seed, spread)
    # Implied volatilities and early exercise rest on the forwards, which here come out of the fit: go round.
    forwards = np.zeros(len(sheet.quotes.rows))
    for _ in range(_FORWARD_ROUNDS if own_forwards else 0):
        previous = forwards
        forwards = as_quoted(sheet.quotes, sheet.market).model_prices(space.models(best.point), 1e-8)[1][0]
        objective, dropped = _objective(sheet, model, forwards, loss, own_forwards, False)
        if not has_prices or np.allclose(forwards, previous, rtol=1e-5, atol=0):
            break
        best = Search(space, objective).finish(best.point, _ROUND_STEPS)
    return _report(sheet, space, objective, best, {**sheet.left_out, **dropped})


def as_model(model: Model | type[Model]) -> Model:
    if isinstance(model, type) and issubclass(model, Model):
        return model.example()
    if not isinstance(model, Model):
        raise InputError(f"the model is {shown(model)}; give a model or its class, such as Heston")
    return model


def _objective(
    sheet: QuoteSheet, model: Model, forwards: NDArray[np.float64], loss: Loss, own_forwards: bool, first: bool
) -> tuple[Objective, dict[int, str]]:
    if first and own_forwards and np.isfinite(sheet.quotes.price).any():
        objective, dropped = as_quoted(sheet.quotes, sheet.market), dict[int, str]()
    else:
        objective, dropped = as_european(sheet.quotes, sheet.market, forwards, loss, own_forwards)
    if not objective.quotes.rows.size:
        row, reason = min({**sheet.left_out, **dropped}.items())
        remedy = "check the market's spot and valuation_date, and the units of the quotes"
        raise InputError(f"no quote can be used ({sheet.table.place(row)}: {reason}); {remedy}")
    for contract in objective.slices.contracts:  # refuses a market that does not go with the model
        schedule = resolve(contract, sheet.market)
        process_of(ModelSet.of(model), sheet.market, schedule.underlying).check(schedule)
    return objective, dropped


def _report(sheet: QuoteSheet, space: Space, objective: Objective, best: Polished, left_out: dict[int, str]) -> Fit:
    quotes = objective.quotes
    models, value, parameters = diagnose(Search(space, objective), best.point)
    prices = objective.model_prices(models, objective.tolerance)[0][0]
    table = {
        "line": np.array(sheet.table.lines)[quotes.rows],
        "maturity": quotes.years,
        **({"delivery": quotes.delivery} if quotes.on_future.any() else {}),
        "strike": quotes.strike,
        "option": np.where(quotes.is_call, "call", "put"),
        "forward": objective.forwards,
        "market_price": objective.prices,
        "model_price": prices,
        "market_vol": objective.vols,
        "model_vol": objective.implied_vols(prices, objective.forwards),
    }
    return Fit(
        model=models[0],
        market=sheet.market,
        loss=objective.loss,
        value=value,
        parameters=parameters,
        table=table,
        left_out=tuple(f"{sheet.table.place(row)}: {reason}" for row, reason in sorted(left_out.items())),
        warnings=tuple(_warnings(models[0], space, objective, best)),
    )


def _warnings(model: Model, space: Space, objective: Objective, best: Polished) -> Iterator[str]:
    if not best.converged:
        yield "the loss was still falling when the search stopped; fix a parameter, or fit again from this result"
    if len(objective.prices) < len(space.keys):
        yield f"{len(objective.prices)} quotes cannot determine {len(space.keys)} parameters; add quotes, or fix some"
    if objective.own_forwards:
        yield (
            f"the forwards are {model.name}'s own and were fitted too; "
            "to match the market's, give a forward column or market.forward_curve"
        )
    if model.formal():
        yield "no non-negative price process has these parameters, so their prices have the status formal"
