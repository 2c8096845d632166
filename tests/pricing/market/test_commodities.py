"""Contract months, periods, expiries and curves by month."""

import datetime as dt
import subprocess
import sys

import pytest

from asiangrid.pricing import Asian, InputError, Market
from asiangrid.pricing.inputs.months import Month
from asiangrid.pricing.market.files import read_fixings


def wti(curve, **terms):
    return Market(**{"commodity": "wti", "valuation_date": "2027-03-15", "forward_curve": curve, **terms})


@pytest.mark.parametrize(
    "month", ["2027-07", "JUL 27", "JLY 27", "July 2027", "CLN7", "CLN27", "n27", "202707", 202707, "07.2027", "7/2027"]
)
def test_a_contract_month_in_any_spelling(month):
    assert wti([(month, 70.0)], spot=72).listed == {Month(2027, 7): 70.0}


def test_a_months_name_is_no_ticker():
    assert list(wti({"JUN7": 71, "NOV7": 70}, spot=72).listed) == [Month(2027, 6), Month(2027, 11)]


@pytest.mark.parametrize(
    ("spellings", "label"),
    [
        (["Jun27", "JUN 27", "Jun-27", "2027-06:2027-06", dt.date(2027, 6, 1)], "2027-06"),
        (["Q3-27", "Q3 2027", "3Q27", "2027-07:2027-09", "2027-Q3"], "2027-Q3"),
        (["Cal28", "CAL-2028", "2028", 2028, "Q1-28:Q4-28"], "2028"),
        (["May27:Aug27"], "2027-05:2027-08"),
    ],
)
def test_a_period_has_one_label(spellings, label):
    assert {Asian(strike=1, period=spelling).period for spelling in spellings} == {label}


@pytest.mark.parametrize(
    ("commodity", "month", "last_trading_day", "option_expiry"),
    [
        ("wti", (2020, 5), "2020-04-21", "2020-04-16"),
        ("wti", (2023, 12), "2023-11-20", "2023-11-15"),  # Thanksgiving lies between
        ("brent", (2024, 2), "2023-12-28", "2023-12-21"),  # New Year's Eve and Christmas
        ("brent", (2020, 10), "2020-08-28", "2020-08-25"),  # a bank holiday on which ICE is open
        ("brent", (2022, 2), "2021-12-30", "2021-12-23"),  # the option would expire on Christmas Eve
        ("natural_gas", (2024, 1), "2023-12-27", "2023-12-26"),
        ("gasoil", (2015, 1), "2015-01-12", "2015-01-05"),
    ],
)
def test_expiries(commodity, month, last_trading_day, option_expiry):
    futures = Market(spot=1, commodity=commodity, valuation_date="2015-01-05").futures
    assert str(futures.last_trading_day(Month(*month))) == last_trading_day
    assert str(futures.option_expiry(Month(*month))) == option_expiry


CURVES = [
    "Date,Expiry,Settle\n2027-03-15,2027-03-22,72.35\n2027-03-15,2027-04-20,72.02\n",
    'Month,Last,Change,Settle,Est. Volume\nAPR 27,72.30,+.25,72.35,"250,100"\nMAY 27,72.00B,+.21,72.02,"90,300"\n',
    "Contract,Last,Time\nCLJ27 (Apr '27),72.35,2027-03-15\nCLK27 (May '27),72.02,2027-03-15\n",
    "delivery,settle\n202705,72.02\n202704,72.35\n",
    "Delivery;Price\n04.2027;72,35\n05.2027;72,02\n",
    "month,settle\n2027-04-01,72.35\n2027-05-01,72.02\n",
]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", CURVES)
def test_a_curve_as_exchanges_and_vendors_list_it(text, encoding, tmp_path):
    (tmp_path / "curve.csv").write_text(text, encoding=encoding)
    market = wti(tmp_path / "curve.csv")
    pillars = market.forward_pillars()
    assert (market.spot, market.forward_interpolation, market.lot_size) == (72.35, "step", 1000)
    assert (pillars.labels, pillars.values.tolist()) == (("2027-04", "2027-05"), [72.35, 72.02])
    assert (365 * pillars.times).round(9).tolist() == [7, 36]
    assert (365 * market.option_expiries(pillars.times)).round(9).tolist() == [2, 31]


def test_without_a_commodity_dates_will_do_and_months_will_not(tmp_path):
    (path := tmp_path / "curve.csv").write_text(CURVES[0])
    assert wti(path, commodity=None, spot=72).forward_curve[0] == (dt.date(2027, 3, 22), 72.35)
    for text in (CURVES[4], "Delivery;Price\n10.2027;72,35\n11.2027;72,02\n"):
        path.write_text(text)
        with pytest.raises(InputError, match=r"a contract month; set market\.commodity"):
            wti(path, commodity=None, spot=72)


def test_a_curves_own_last_trading_day_overrules_the_rule():
    market = wti({"2027-03-19": 72.35, "2027-04-20": 72.02}, valuation_date="2027-03-22")
    assert market.spot == 72.02


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"curve": {"CLK7": 72}}, "has no 2027-04, which is the front month"),
        ({"curve": {"CLJ7": 72, "Apr27": 71}}, "has the pillar 2027-04 twice"),
        ({"curve": {"CLJ7": 72, "1Y": 71}}, "among contract months"),
        ({"curve": {"NGJ7": 3}}, "a future on natural_gas"),
        ({"curve": None, "commodity": "brnt"}, "did you mean 'brent'"),
        ({"curve": None, "valuation_date": None}, "valuation_date is missing"),
        ({"curve": None, "valuation_date": "15/03/2027"}, "valuation_date is '15/03/2027'; give a date, such as"),
    ],
)
def test_a_bad_market_is_refused_with_a_remedy(terms, message):
    with pytest.raises(InputError, match=message):
        wti(**terms)


def test_a_history_may_be_blank_on_a_holiday(tmp_path):
    (tmp_path / "fred.csv").write_text("observation_date,DCOILWTICO\n2027-01-15,70.10\n2027-01-18,\n2027-01-19,.\n")
    assert read_fixings(tmp_path / "fred.csv") == ((dt.date(2027, 1, 15), 70.1),)


def test_holidays_is_imported_only_for_a_calendar():
    code = "import sys; from asiangrid.pricing import Market; Market(spot=1); sys.exit('holidays' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
