"""Periods and calendars in jobs, stores, books and `explain`."""

import json
import math

import numpy as np
import pytest
import tomli_w
import xarray as xr

from asiangrid.cluster import price_book
from asiangrid.cluster.cli import main
from asiangrid.cluster.runs.book import load_book
from asiangrid.grids import Job
from asiangrid.grids.store.claim import claim
from asiangrid.pricing import Asian, BlackScholes, InputError, Market, Status, calibrate, price
from asiangrid.pricing.market import calendars

MODEL = {"name": "black_scholes", "sigma": 0.3}
CURVE = [[f"2027-{month:02}", 74.0 - month / 2] for month in range(4, 12)]
WTI = {"commodity": "wti", "valuation_date": "2027-03-10", "rate": 0.04, "forward_curve": CURVE}
PLAIN = {"spot": 70.0, "valuation_date": "2027-03-10"}


def job(market=WTI, **contract):
    return Job.from_dict({"model": MODEL, "market": market, "contract": {"strike": 70, **contract}})


def alone(market=WTI, **terms):
    return float(price(BlackScholes(sigma=0.3), Asian(**{"strike": 70, **terms}), Market(**market)).price)


@pytest.fixture
def files(tmp_path):
    def write(book="", market=WTI, **contract):
        (tmp_path / "job.toml").write_text(tomli_w.dumps({"model": MODEL, "market": market, "contract": contract}))
        (tmp_path / "book.csv").write_text(book)
        return str(tmp_path / "book.csv"), str(tmp_path / "job.toml")

    return write


def test_periods_are_an_axis_with_derived_dates():
    periods = job(period=["Feb27", "Jun27", "Q3-27"], payment_lag=1, strike=[65, 70, 75], option=["call", "put"])
    surface = periods.dataset().compute(scheduler="synchronous")
    assert surface.period.values.tolist() == ["2027-02", "2027-06", "2027-Q3"]
    np.testing.assert_allclose(365 * surface.maturity, [-12, 112, 204])
    np.testing.assert_allclose(365 * surface.payment, [-9, 113, 205])
    assert surface.status.isel(strike=0, option=0).values.tolist() == [Status.INVALID, Status.OK, Status.OK]
    np.testing.assert_allclose(surface.asiangrid.implied_vol().isel(period=[1, 2]), 0.3, atol=1e-6)
    assert Job.from_dict(json.loads(json.dumps(periods.spec))) == periods
    with pytest.raises(InputError, match="'2027-Q3' twice"):
        job(period=["Q3-27", "2027-07:2027-09"])


def test_each_valuation_date_has_its_own_front_month():
    surface = job({**WTI, "valuation_date": ["2027-03-10", "2027-03-24"]}, period="Jun27").dataset()
    assert (surface.spot.values.tolist(), surface.maturity.item()) == ([72.0, 71.5], "2027-06-30")


def test_a_key_at_its_default_makes_no_other_job():
    terms = {"maturity": "3M", "fixings": 3}
    defaults = {"strip": True, "margining": "upfront", "payment_lag": 0, "roll_days": 0}
    assert job(PLAIN, **terms, **defaults).spec == job(PLAIN, **terms).spec
    assert job(PLAIN, **terms).spec["contract"].keys().isdisjoint(defaults)
    assert job(PLAIN, **terms).spec["contract"]["maturity"] == 0.25
    assert job(period="Jun27", calendar="XNYS", underlying="front_month", **defaults) == job(period="2027-06")


@pytest.mark.parametrize("tenors", [["1M", "2M"], {"start": "1M", "stop": "2M", "num": 2}])
def test_a_job_keeps_its_tenors_for_the_calendar(tenors):
    stored = Job.from_dict(json.loads(json.dumps(job(maturity=tenors, monitoring="daily").spec)))
    dates = [alone(maturity=day, monitoring="daily") for day in ("2027-04-12", "2027-05-10")]
    surface = stored.dataset().compute(scheduler="synchronous")
    np.testing.assert_allclose(surface.price, dates, atol=1e-6)
    np.testing.assert_allclose(surface.asiangrid.implied_vol(), 0.3, atol=1e-6)


def test_a_job_holds_the_days_of_a_holiday_file(tmp_path):
    (tmp_path / "closed.csv").write_text("2027-06-14\n2027-06-15\n")
    contract = {"strike": 70, "period": "Jun27", "calendar": "closed.csv"}
    spec = Job.from_dict({"model": MODEL, "market": PLAIN, "contract": contract}, tmp_path).spec
    expected = alone({**PLAIN, "holidays": ["2027-06-14", "2027-06-15"]}, period="Jun27", calendar="weekdays")
    assert Job.from_dict(spec).dataset().price.values == pytest.approx(expected, abs=1e-12)


def test_a_store_resumes_on_its_recorded_days(tmp_path, monkeypatch):
    before, published = alone(period="Jun27"), calendars.published_days
    with claim(job(period="Jun27"), tmp_path / "s.zarr") as held:
        held.prepare()
    assert "06-18" in xr.open_zarr(tmp_path / "s.zarr").attrs["job"]

    def with_a_new_holiday(name, year):
        return f"{published(name, year)} 06-08"

    monkeypatch.setattr("asiangrid.grids.job.calendars.published_days", with_a_new_holiday)
    later = job(period="Jun27")
    assert abs(later.dataset().price.values - before) > 1e-3
    with claim(later, tmp_path / "s.zarr") as held:
        assert held.resumed.job.dataset().price.values == pytest.approx(before, abs=1e-12)


def test_a_rows_period_and_a_rows_schedule_replace_the_jobs(files):
    rows = ["Q2-27,,,futures", ",3M,daily,", ",0.25,daily,", ",,,upfront", "Jun27,1,,", "soon,,,"]
    book = "\n".join(["period,maturity,monitoring,margining", *rows])
    valuation = price_book(*files(book, strike=70, period="May27"))
    expected = [
        alone(period="Q2-27", margining="futures"),
        alone(maturity="2027-06-10", monitoring="daily"),
        alone(maturity=0.25, monitoring="daily"),
        alone(period="May27"),
    ]
    np.testing.assert_allclose(valuation.values["price"][:4], expected, atol=1e-12)
    assert "both period and maturity" in valuation.reasons[4]
    assert "line 7, column period is 'soon'; give a month" in valuation.reasons[5]


def test_an_older_books_period_stays_its_own(files, caplog):
    book, plain = files("strike,maturity,fixings,Period,margining\n70,1,4,FY27,futures\n", PLAIN)
    assert price_book(book, plain).values["price"] == pytest.approx(alone(PLAIN, maturity=1, fixings=4))
    assert "period is kept but not used" in caplog.text
    (group,) = load_book(book, plain, columns={"margining": "margining"}).book.groups
    assert (group.contract.margining, group.contract.period) == ("futures", None)


def test_a_book_reads_times_of_day(files):
    market = {"spot": 100, "valuation_date": "2027-03-15T10:00:00"}
    book = "strike,average,maturity\n100,none,15.03.2027 16:00\n100,none,2027-03-15 4:00 PM\n"
    np.testing.assert_allclose(price_book(*files(book, market)).values["price"], 0.261019 * 0.3 / 0.25, atol=1e-6)


def test_margined_quotes_are_neither_discounted_nor_exercised_early():
    quoted = 70 * math.erf(0.3 / 2 / math.sqrt(2))  # at the money, with the forward at the spot
    quotes = {"maturity": 1, "strike": 70, "price": [quoted, quoted], "option": ["call", "put"], "margining": "futures"}
    fit = calibrate(BlackScholes, quotes, Market(spot=70, rate=0.1, dividend=0.1), american=True, starts=0)
    assert fit.model.sigma == pytest.approx(0.3, abs=1e-6)


def test_explain_shows_each_fixing_of_the_chosen_cell(files, capsys):
    _, path = files(period=["Mar27", "Q2-27"], strike=[65, 70], option=["call", "put"], running_average=71.5)
    assert main(["explain", path, "--sel", "period=Q2 2027", "option=put"]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "arithmetic put, fixed strike 65, underlying front_month, calendar us" in lines[2]
    assert "2027-06-22 0.2849 0.047619 2027-07 70.5 30.00%" in lines
    assert "2027-06-23 0.2877 0.047619 2027-08 70 30.00%" in lines
    assert sum(line.startswith("2027-") for line in lines) == 22 + 20 + 21
    assert lines[-2:] == ["payment: 2027-06-30 (0.3068 years), discount factor 0.987801", "method: recursion"]


def test_explain_finds_a_trade_of_a_book(files, capsys):
    book, path = files("Trade ID,strike,period,running_average\nA,70,Mar27,71.5\nB,70,Mar27,\n")
    assert main(["book", book, "--job", path, "--explain", "a"]) == 0
    assert "2027-03-10 0.045455 71.5" in " ".join(capsys.readouterr().out.split())
    for trade, reason in (("2", "an open window needs running_average"), ("C", "has no trade 'C'")):
        assert main(["book", book, "--job", path, "--explain", trade]) == 2
        assert reason in capsys.readouterr().err
