"""A book's risk against a reference, and against `price` in markets that the tests move by hand."""

import datetime as dt

import numpy as np
import pytest
from numpy.testing import assert_allclose

from asiangrid.cluster import book_risk
from asiangrid.pricing import Asian, Bachelier, BlackFutures, InputError, Market, Method, Status, price
from asiangrid.pricing.models import MODELS

MONTHS = ["2027-04", "2027-05", "2027-06", "2027-07", "2027-08", "2027-09", "2027-10"]
CURVE = [[month, forward] for month, forward in zip(MONTHS, [72.4, 70.9, 69.3, 66.8, 66.4, 67.0, 69.7], strict=True)]
VOLS = [[month, vol] for month, vol in zip(MONTHS, [0.46, 0.42, 0.39, 0.37, 0.355, 0.345, 0.335], strict=True)]
SMILES = [[month, strike, vol + skew] for month, vol in VOLS for strike, skew in ((55, 0.06), (70, 0), (85, 0.02))]
WTI = {"commodity": "wti", "valuation_date": "2027-03-10", "rate": 0.04, "forward_curve": CURVE}
BY_YEARS = {"spot": 100, "rate": 0.03, "forward_curve": [[0.25, 96.0], [0.5, 104.0], [1.0, 99.0]]}
TERM = [[0.25, 0.32], [0.5, 0.28], [1.0, 0.26]]
BLACK = {"name": "black_futures", "decorrelation": 0.3, "samuelson": 0.4}
JUNE = {"period": "2027-06", "strike": 68, "option": "put"}
OPEN_MONTH = {"period": "2027-03", "strike": 72, "running_average": 73.1}
HALF_YEAR = {"maturity": 0.6, "fixings": 6, "strike": 101}


def example(name):
    return {"name": name, **MODELS[name].typical}


def model_of(table):
    return MODELS[table["name"]](**{key: value for key, value in table.items() if key != "name"})


def worth(model, trade, market, **moved):
    return float(price(model_of(model), Asian(**trade), Market(**market | moved), tolerance=1e-10).price)


def slope(function, step, order=1):
    """By five points."""
    weights = [1, -8, 0, 8, -1] if order == 1 else [-1, 16, -30, 16, -1]
    return sum(weight * function(at * step) for at, weight in enumerate(weights, -2) if weight) / (12 * step**order)


def raised(rows, amount, label=None):
    return [[*keys, value + amount * (label in (None, str(keys[0])))] for *keys, value in rows]


def with_prices_raised(market, amount, label=None):
    moved = {"forward_curve": raised(market["forward_curve"], amount, label)} if "forward_curve" in market else {}
    return moved | ({"spot": market["spot"] + amount} if "spot" in market and label in (None, "spot") else {})


def test_the_reference_book(files, reference):
    risk = book_risk(*files(reference["trades"]))
    assert risk.trade.values.tolist() == ["T1", "T2", "T3"]
    for row, expected in enumerate(reference["expected"]):
        for name, wanted in expected.items():
            found = risk[name][row]
            if isinstance(wanted, dict):
                wanted = [wanted.get(label, 0.0) for label in found[found.dims[0]].values]
            assert_allclose(found, wanted, rtol=reference["accuracy"])


CASES = {
    "a smile": (BLACK, JUNE, WTI | {"volatility": SMILES}),
    "an open month": (BLACK, OPEN_MONTH, WTI | {"volatility": SMILES}),
    "one average of months": (BLACK, JUNE | {"period": "2027-04:2027-07", "strip": False}, WTI | {"volatility": VOLS}),
    "a future between pillars": (BLACK, JUNE, WTI | {"volatility": VOLS[::2]}),
    "a floating strike": (BLACK, {"period": "2027-06", "strike_type": "floating"}, WTI | {"volatility": VOLS}),
    "margined": (BLACK, JUNE | {"margining": "futures"}, WTI | {"volatility": VOLS}),
    "the spot on a log-linear curve": (BLACK, HALF_YEAR, BY_YEARS | {"volatility": TERM}),
    "a window": (BLACK, {"maturity": 0.6, "monitoring": "continuous", "strike": 99}, BY_YEARS | {"volatility": TERM}),
    "no curve": (BLACK, HALF_YEAR, {"spot": 100, "rate": 0.03, "volatility": TERM}),
    "negative prices": (
        {"name": "bachelier", "sigma": 6.0},
        HALF_YEAR | {"strike": -1},
        {"spot": 2.0, "rate": 0.03, "forward_curve": [[0.25, -3.0], [1.0, 1.0]]},
    ),
    "kou": (example("kou"), JUNE, WTI),
    "kou with no curve": (example("kou"), HALF_YEAR, {"spot": 100, "rate": 0.03, "dividend": 0.01}),
    "heston on the clock": (example("heston"), JUNE, WTI | {"volatility": VOLS}),
    "geometric, clocked": (example("heston"), HALF_YEAR | {"average": "geometric"}, BY_YEARS | {"volatility": TERM}),
    "four_factor": (example("four_factor"), OPEN_MONTH, WTI),
    "square_root_jump": (
        example("square_root_jump"),
        HALF_YEAR | {"strike": 3.0},
        {"spot": 3.0, "rate": 0.03, "forward_curve": [[0.25, 2.9], [1.0, 3.2]]},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_each_hedge_is_what_a_moved_market_shows(case, files):
    model, trade, market = CASES[case]
    job = {"model": model, "market": market}
    risk = book_risk(*files([trade | {"quantity": 1}], job), price_shifts=[-0.1, 0], vol_shifts=[0, 5]).isel(trade=0)
    assert (risk.status, risk.reason) == (Status.OK, "")
    step = 0.004 * max(abs(Market(**market).spot), model.get("sigma", 0))

    def by_price(label=None, order=1):
        return slope(lambda it: worth(model, trade, market, **with_prices_raised(market, it, label)), step, order)

    def by_vol(label=None):
        return slope(lambda it: worth(model, trade, market, volatility=raised(market["volatility"], it, label)), 0.002)

    assert_allclose(risk.value, worth(model, trade, market), atol=1e-6)
    assert_allclose(risk.delta, [by_price(label) for label in risk.future.values], atol=3e-5)
    assert_allclose(risk.delta.sum(), by_price(), atol=3e-5)
    assert_allclose(risk.gamma, by_price(order=2), rtol=2e-3, atol=1e-6)
    by_rate = slope(lambda it: worth(model, trade, market, rate=market["rate"] + it), 0.01)
    assert_allclose(risk.rho, 1e-4 * by_rate, rtol=1e-4, atol=1e-10)
    fallen = {key: 0.9 * market[key] for key in market.keys() & {"spot"}}
    fallen |= {key: [[at, 0.9 * value] for at, value in market[key]] for key in market.keys() & {"forward_curve"}}
    if "volatility" in market:
        assert_allclose(risk.vega, [0.01 * by_vol(label) for label in risk.expiry.values], atol=2e-5)
        assert_allclose(risk.vega.sum(), 0.01 * by_vol(), rtol=2e-4)
        fallen["volatility"] = raised(market["volatility"], 0.05)
    assert risk.ladder.sel(price_shift=0, vol_shift=0) == 0
    assert_allclose(risk.ladder[0, -1], worth(model, trade, market, **fallen) - risk.value, atol=1e-5)


@pytest.mark.parametrize("model", [BLACK, example("kou")], ids=lambda model: model["name"])
def test_theta_is_the_value_tomorrow_less_the_value_today(model, files):
    market = WTI | {"volatility": VOLS}
    trades = [JUNE | {"period": "Q2-27", "lots": -3}, OPEN_MONTH | {"lots": 5}]
    today = book_risk(*files(trades, {"model": model, "market": market}), price_shifts=())
    trades[1]["running_average"] = (8 * 73.1 + 72.4) / 9  # tomorrow's is the ninth fixing, and reads April
    later = market | {"valuation_date": dt.date(2027, 3, 11)}
    tomorrow = book_risk(*files(trades, {"model": model, "market": later}), price_shifts=())
    assert_allclose(today.theta, tomorrow.value - today.value, rtol=1e-6)


def test_a_long_and_a_short_cancel_and_a_strip_is_its_months(files):
    strip = {"period": "Q3-27", "strike": 65, "option": "put", "lots": 20, "Buy/Sell": "Buy"}
    months = [strip | {"period": month, "Buy/Sell": "Sell"} for month in ("Jul27", "Aug27", "Sep27")]
    risk = book_risk(*files([strip, *months]))
    assert risk.value[0] > 2e5
    for name in ("value", "theta", "delta", "gamma", "vega", "rho"):
        assert_allclose(risk[name].sum("trade"), 0, atol=1e-8)
    assert not risk.ladder.any()


def test_a_trade_does_not_depend_on_the_rest_of_the_book(files, monkeypatch):
    monkeypatch.setattr("asiangrid.grids.book.risk.legs._MOST_STRIKES", 2)
    job = {"model": BLACK, "market": WTI | {"volatility": SMILES}}
    trades = [
        {"period": period, "strike": strike, "option": option, "lots": lots, "running_average": average}
        for period, strike, option, lots, average in [
            ("2027-03:2027-05", 70, "put", 7, 73.1),
            ("2027-03", 70, "put", -2, 71.0),
            ("2027-05", 70, "call", 3, ""),
            ("Q2-27", 62.5, "put", 1, ""),
            ("2027-05", 81, "call", -9, ""),
        ]
    ]
    together = book_risk(*files(trades, job))
    alone = [book_risk(*files([trade], job)) for trade in trades]
    for name in ("value", "error", "theta", "delta", "gamma", "vega", "rho"):
        assert_allclose(together[name], [risk[name][0] for risk in alone], rtol=1e-12)
    assert_allclose(together.ladder, sum(risk.ladder for risk in alone), atol=1e-6)


def test_rho_moves_a_zero_curve_by_one_basis_point(files):
    zeros = [[0.25, 0.03], [1.0, 0.045]]
    for market in ({"spot": 100, "zero_curve": zeros}, BY_YEARS | {"rate": 0, "zero_curve": zeros}):
        risk = book_risk(*files([HALF_YEAR | {"quantity": 1}], {"model": example("kou"), "market": market}))
        values = [worth(example("kou"), HALF_YEAR, market, zero_curve=raised(zeros, it)) for it in (-5e-5, 5e-5)]
        assert_allclose(risk.rho, values[1] - values[0], rtol=1e-4)


def test_the_spot_is_listed_only_where_a_trade_reads_it(files):
    job = {"model": example("kou"), "market": BY_YEARS}
    late = {"maturity": 0.9, "start": 0.6, "fixings": 3, "strike": 100, "quantity": 1}
    assert book_risk(*files([late], job)).future.values.tolist() == ["0.25", "0.5", "1.0"]
    assert book_risk(*files([late | {"start": 0}], job)).future.values.tolist() == ["0.25", "0.5", "1.0"]
    risk = book_risk(*files([late | {"start": 0, "fixings": 9}], job))
    assert risk.future.values.tolist() == ["spot", "0.25", "0.5", "1.0"]
    assert (risk.sizes["expiry"], risk.vol_shift.values.tolist()) == (0, [0])


def test_a_future_on_its_last_day_still_carries_todays_open_fixing(files):
    market = WTI | {"valuation_date": "2027-03-22", "volatility": VOLS}
    trade = OPEN_MONTH | {"strike": 50, "fixings_done": 15}
    risk = book_risk(*files([trade | {"quantity": 22}], {"model": BLACK, "market": market}))
    assert_allclose(risk.delta[0, :3], np.exp(-0.04 * 9 / 365) * np.array([1, 6, 0]))  # of 22 fixings


def test_a_month_that_has_fixed_has_a_value_and_no_hedge(files):
    market = WTI | {"valuation_date": "2027-03-31", "volatility": VOLS}
    trade = OPEN_MONTH | {"payment_lag": 5, "lots": 1}
    risk = book_risk(*files([trade], {"model": BLACK, "market": market}))
    assert_allclose(risk.value, 1100 * np.exp(-0.04 * 7 / 365))
    assert_allclose(risk.rho, -1e-4 * 7 / 365 * risk.value)
    assert [name for name in ("delta", "gamma", "vega", "ladder") if risk[name].any()] == []


def test_simulated_hedges_agree_with_the_recursions(files):
    trades, job = [JUNE | {"quantity": 1}], {"model": example("merton"), "market": WTI | {"volatility": VOLS}}
    exact = book_risk(*files(trades, job), price_shifts=())
    paths = book_risk(*files(trades, job | {"numerics": {"method": "monte_carlo"}}), price_shifts=())
    assert paths.method == Method.MONTE_CARLO
    assert_allclose(paths.delta, exact.delta, atol=1e-3)
    assert_allclose(paths.vega, exact.vega, atol=1e-3)
    assert_allclose(paths.gamma, exact.gamma, rtol=0.02)


def test_a_rows_own_parameter_counts(files):
    job = {"model": {"name": "bachelier", "sigma": 20}, "market": WTI}
    trades = [JUNE | {"quantity": 1, "width": sigma} for sigma in (10, 30)]
    risk = book_risk(*files(trades, job), columns={"sigma": "width"})
    assert_allclose(risk.value, [price(Bachelier(sigma=it), Asian(**JUNE), Market(**WTI)).price for it in (10, 30)])


def test_bad_trades_are_blank_and_stop_nothing(files, reference):
    bad = [
        {"trade": "past the curve", "period": "2028-01:2028-06", "strike": 70, "lots": 1},
        {"trade": "no history", "period": "2027-03", "strike": 70, "lots": 1},
        {"trade": "no amount", "period": "2027-06", "strike": 70},
        {"trade": "paid", "period": "2027-01", "strike": 70, "lots": 1},
    ]
    clean, risk = book_risk(*files(reference["trades"])), book_risk(*files([*bad, *reference["trades"]]))
    for reason, cause in zip(risk.reason.values, ["no 2028-05", "running_average", "amount", "paid"], strict=False):
        assert cause in reason
    assert (risk.status[:4] == Status.INVALID).all()
    for name in ("value", "error", "theta", "delta", "gamma", "vega", "rho"):
        assert risk[name][:4].isnull().all()
        assert_allclose(risk[name][4:], clean[name])
    assert_allclose(risk.ladder, clean.ladder)


def test_a_ladder_cell_that_cannot_be_priced_is_blank_and_says_why(files, caplog):
    market = {"spot": 100, "volatility": [[0.5, 0.2], [1.0, 0.15]]}  # ten points lower, the total variance falls
    risk = book_risk(*files([HALF_YEAR | {"quantity": 1}], {"model": example("kou"), "market": market}))
    assert risk.ladder.sel(vol_shift=-10).isnull().all()
    assert risk.ladder.sel(vol_shift=[0, 5, 10]).notnull().all()
    assert "total variance that falls" in risk.attrs["ladder_problem"]
    assert risk.attrs["ladder_problem"] in caplog.text


def test_vega_is_found_where_the_total_variance_is_flat(files):
    market = {"spot": 100, "volatility": [[0.25, 0.4], [1.0, 0.2]]}
    risks = [
        book_risk(*files([HALF_YEAR | {"quantity": 1}], {"model": model, "market": market}), price_shifts=())
        for model in (example("black_scholes"), {"name": BlackFutures.name})
    ]
    assert_allclose(risks[0].vega, risks[1].vega, rtol=1e-3)


@pytest.mark.parametrize(("shifts", "message"), [([-20, 20], "give fractions"), (range(10**9), "limit of 101")])
def test_shifts_are_checked(shifts, message, files, reference):
    with pytest.raises(InputError, match=message):
        book_risk(*files(reference["trades"]), price_shifts=shifts)
