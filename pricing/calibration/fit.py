"""Fitting a model to option quotes."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..affine.process import process_of
from ..contracts.asian import CHOICES, Margining
from ..contracts.resolve import resolve
from ..executor import Executor, in_turn
from ..inputs.errors import InputError
from ..inputs.tables.hints import Columns, current_hints, hinted
from ..inputs.values import Floats, choice, flag, shown
from ..market.market import Market
from ..models import Model, ModelSet
from ..models.gaussian import GaussianModel
from .averages import contract_objective
from .diagnosis import FittedParameter, diagnose
from .objective import LOSSES, Loss, Objective, as_european, as_quoted
from .quotes import Quotes, QuoteSheet, QuoteSource, read_quotes
from .quotes.sheet import european_quotes
from .quotes.terms import Defaults
from .search import Polished, Search
from .space import Bounds, Held, Space

_LARGEST_USUAL_VOL = 2.0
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
    """Market against model for each quote that was used. Prices are without early exercise."""
    left_out: tuple[str, ...]
    """Each quote that was not used, and why."""
    warnings: tuple[str, ...]
    is_normal: bool = False
    """Whether the volatilities are Bachelier's. They and their errors are then in price units."""

    @property
    def vol_errors(self) -> NDArray[np.float64]:
        """Model less market, in volatility points."""
        return np.asarray((1 if self.is_normal else 100) * (self.table["model_vol"] - self.table["market_vol"]))

    def slices(self) -> list[tuple[str, NDArray[np.intp]]]:
        """For each maturity, delivery and kind of average, words for it and its rows of `table` by rising strike."""
        years, strikes = self.table["maturity"], self.table["strike"]
        delivery, labels = self.table.get("delivery", years), self.table.get("contract", np.full(len(years), ""))
        order = np.lexsort((strikes, labels, delivery, years))
        changes = np.any([key[order][1:] != key[order][:-1] for key in (years, delivery, labels)], axis=0)
        parts = np.split(order, np.flatnonzero(changes) + 1)
        return [(_title(years[rows[0]], delivery[rows[0]], labels[rows[0]]), rows) for rows in parts]


def _title(years: float, delivery: float, label: str) -> str:
    return (
        f"{years:.3f} years" + (f", delivery {delivery:.3f}" if delivery > years else "") + f", {label}" * bool(label)
    )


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
    contract: Mapping[str, object] | None = None,
    columns: Columns | None = None,
    ignore: Iterable[str] = (),
    encoding: str | None = None,
) -> Fit:
    """Fit `model` to `quotes` (a file, or columns by name) on the spot and curves of `market`.

    The `polish` best of `starts` random parameter sets, drawn from `seed`, are polished, and so is `model` itself (a
    class stands for its example). With `starts=0` only `model` is. `loss` is "vol" or "price"; by default it follows
    the quotes. `american` holds for prices that do not name their exercise, and `margining` likewise: "futures" if
    premiums are margined like futures. `fixed` names parameters to hold, or maps them to values; `bounds` maps
    parameters to (lowest, highest). `spread` is the executor that runs the starts.

    A row with keys of `Asian` such as `average`, `fixings` or `period` is that contract, and `contract` gives the
    terms that such rows leave open, such as a calendar. `columns` gives the header of each key that the file calls
    otherwise, `ignore` lists headers that change nothing, and `encoding` is the file's code page.

    >>> quotes = {"maturity": "6M", "strike": [90, 100, 110], "implied_vol": [0.26, 0.25, 0.24]}
    >>> round(calibrate(BlackScholes, quotes, Market(spot=100), starts=20).model.sigma, 4)
    0.25
    """
    model = as_model(model)
    loss = None if loss is None else choice("loss", loss, LOSSES)
    space = Space.around(model, fixed, bounds or {}, abs(market.spot) or 1.0)
    terms = {**(contract or {}), "margining": choice("margining", margining, CHOICES["margining"])}
    with hinted(columns, ignore, encoding):
        defaults = Defaults(terms, flag("american", american))
        sheet = read_quotes(quotes, market, defaults, prefer_prices=None if loss is None else loss == "price")
        current_hints().check_taken()  # before the search, if an outer block gave them
    if 2 * len(sheet.faulty) > len(sheet.table):  # then it is the file that was not understood
        raise InputError(sheet.reason(sheet.faulty[0]))
    if not sheet.contracts:
        raise sheet.nothing_usable({})
    loss = loss or ("vol" if any(np.isfinite(quoted.vol).any() for quoted in sheet.contracts) else "price")
    fitter = _fit_europeans if _has_one_transform(sheet, model) else _fit_contracts
    fit = fitter(sheet, space, loss, lambda search: search.run(starts, polish, seed, spread))
    return replace(fit, warnings=(*fit.warnings, *_doubts_of_units(fit)))


def _doubts_of_units(fit: Fit) -> Iterator[str]:
    if sum("arbitrage bound" in reason for reason in fit.left_out) >= len(fit.vol_errors):
        yield "half or more of the quotes break an arbitrage bound; check their units, their sides and market.spot"
    if not fit.is_normal and (usual := np.median(fit.table["market_vol"])) > _LARGEST_USUAL_VOL:
        yield f"the quotes' volatilities are about {usual:.0%}; if they are in points, write them with per cent signs"


def _has_one_transform(sheet: QuoteSheet, model: Model) -> bool:
    """Whether every quote is a plain European option, which the model's transform prices in the market's own time."""
    if isinstance(model, GaussianModel) or sheet.market.volatility is not None:
        return False
    return all(
        quoted.is_european
        and quoted.last.underlying.is_price
        and (quoted.last.payment == quoted.last.maturity or quoted.contract.margining == "futures")
        for quoted in sheet.contracts
    )


def _fit_contracts(sheet: QuoteSheet, space: Space, loss: Loss, run: Callable[[Search], Polished]) -> Fit:
    model = space.base.model
    if not model.martingale and sheet.market.forward_curve is None:
        problem = f"{model.name} has forwards of its own, which only plain European and American quotes can fit"
        raise InputError(f"{problem}; give market.forward_curve")
    objective, dropped = contract_objective(sheet, model, loss)
    search = Search(space, objective)
    best = run(search)
    models, value, parameters = diagnose(search, best.point)
    columns = objective.table(models)
    table = {"line": np.array(sheet.table.lines)[columns.pop("row")], **columns}
    left_out = tuple(sheet.reason(*pair) for pair in sorted({**sheet.left_out, **dropped}.items()))
    warnings = tuple(_warnings(models[0], space, len(objective.prices), best, own_forwards=False))
    return Fit(models[0], sheet.market, loss, value, parameters, table, left_out, warnings, objective.is_normal)


def _fit_europeans(sheet: QuoteSheet, space: Space, loss: Loss, run: Callable[[Search], Polished]) -> Fit:
    model, market, quotes = space.base.model, sheet.market, european_quotes(sheet.contracts)
    unpriced = dict.fromkeys(quotes.rows[quotes.strike <= 0].tolist(), "its strike is not positive")
    sheet, quotes = sheet._replace(left_out={**sheet.left_out, **unpriced}), quotes.take(quotes.strike > 0)
    has_prices, own_forwards = np.isfinite(quotes.price).any(), not model.martingale and market.forward_curve is None

    objective, dropped = _objective(sheet, quotes, model, quotes.market_forwards(market), loss, own_forwards, True)
    best = run(Search(space, objective, objective.parts()))
    # Implied volatilities and early exercise rest on the forwards, which here come out of the fit: go round.
    forwards = np.zeros(len(quotes.rows))
    for _ in range(_FORWARD_ROUNDS if own_forwards else 0):
        previous = forwards
        forwards = as_quoted(quotes, sheet.market).model_prices(space.models(best.point), 1e-8)[1][0]
        objective, dropped = _objective(sheet, quotes, model, forwards, loss, own_forwards, False)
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
    sheet: QuoteSheet, quotes: Quotes, model: Model, forwards: Floats, loss: Loss, own_forwards: bool, first: bool
) -> tuple[Objective, dict[int, str]]:
    if first and own_forwards and np.isfinite(quotes.price).any():
        objective, dropped = as_quoted(quotes, sheet.market), dict[int, str]()
    else:
        objective, dropped = as_european(quotes, sheet.market, forwards, loss, own_forwards)
    if not objective.quotes.rows.size:
        raise sheet.nothing_usable(dropped)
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
        left_out=tuple(sheet.reason(*pair) for pair in sorted(left_out.items())),
        warnings=tuple(_warnings(models[0], space, len(prices), best, objective.own_forwards)),
    )


def _warnings(model: Model, space: Space, quotes: int, best: Polished, own_forwards: bool) -> Iterator[str]:
    if not best.converged:
        yield "the loss was still falling when the search stopped; fix a parameter, or fit again from this result"
    if quotes < len(space.keys):
        yield f"{quotes} quotes cannot determine {len(space.keys)} parameters; add quotes, or fix some"
    if own_forwards:
        yield (
            f"the forwards are {model.name}'s own and were fitted too; "
            "to match the market's, give a forward column or market.forward_curve"
        )
    if model.formal():
        yield "no non-negative price process has these parameters, so their prices have the status formal"
