"""Curves, volatilities and fixings as exchanges and vendors save them."""

import datetime as dt
import math

import pytest

from asiangrid.pricing import Asian, InputError, Market

TODAY = {"valuation_date": "2027-03-15"}
WTI = TODAY | {"commodity": "wti"}
CURVE = {"Apr27": 72.35, "May27": 72.02}


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "t.csv").write_text(text)
        return tmp_path / "t.csv"

    return save


@pytest.mark.parametrize(
    "text",
    [
        'Month,Last,Chg,Settle,Volume\nAPR 27,72.30,+.25,72.35,"250,100"\nMAY 27,72.00B,UNCH,72.02,0\nTOTAL,,,,1',
        "Contract,Last,Time\nCLY00 (Cash),72.4s,N/A\nCLJ27 (Apr '27),72.35s,03/15/27\nCLK27 (May '27),72.02s,03/15/27",
        "delivery,settle\n2027-04,72.35\n2027-05,72.02",
        "delivery,settle\n202704,72.35\n202705,72.02",
        "expiry,settle\nApr 27,72.35\nMay 27,72.02\nJun 27,-",
        "Delivery;Price\n04.2027;72,35\n05.2027;72,02",
        "Period,WTI\nApr-27,72.35\nMay-27,72.02\nQ3-27,71\nCal28,70",
        "Month,Bid,Ask\nApr27,72.3,72.4\nMay27,72.0,72.04",
        "Year,Month,Settle\n2027,4,72.35\n2027,5,72.02",
        "Ticker,Expiry,PX_SETTLE\nCLJ7 Comdty,2027-03-17,72.35\nCLK7 Comdty,2027-04-15,72.02",
        "Date,Apr27,May27\n2027-03-12,72,71\n2027-03-15,72.35,72.02",
        "Date,Month,Settle\n2027-03-12,Apr27,72\n2027-03-12,May27,71\n2027-03-15,Apr27,72.35\n2027-03-15,May27,72.02",
    ],
)
def test_settlements_by_contract_month(saved, text):
    pillars = Market(**WTI, forward_curve=saved(text)).forward_pillars()
    assert (pillars.labels, pillars.values) == (("2027-04", "2027-05"), pytest.approx([72.35, 72.02]))
    assert pillars.times * 365 == pytest.approx([7, 36])


def test_the_date_of_the_prices_is_no_pillar(saved, caplog):
    path = saved("Date,Expiry,Settle\n2027-03-12,2027-03-22,72.35\n2027-03-12,2027-04-20,72.02")
    curve = Market(**TODAY, spot=72, forward_curve=path).forward_curve
    assert curve == ((dt.date(2027, 3, 22), 72.35), (dt.date(2027, 4, 20), 72.02))
    assert "is of 2027-03-12, but market.valuation_date is 2027-03-15" in caplog.text


def test_zero_rates(saved):
    market = Market(spot=72, zero_curve=saved("Tenor,Zero Rate\nO/N,4.2%\n1M,4.10%\n3M,4.05%\n1Y,3.90%"))
    assert (market.discount(1), market.discount(1 / 365)) == pytest.approx((0.96175, math.exp(-0.042 / 365)), abs=1e-6)


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("forward_curve", "tenor,forward\n1,72.4\n7,72.6\n30,73.5\n90,76.0", "days or years"),
        ("forward_curve", "Delivery;Price\n04.2027;73,50\n05.2027;74,80", "a contract month; set market.commodity"),
        ("forward_curve", "Month,Settle\n1,72.35\n2,72.02", "give a contract month"),
        ("forward_curve", "Tenor,Points\n1M,0.2\n3M,0.5", "--column forward=HEADER"),
        ("forward_curve", "Date,1M,2M\n2027-03-11,72,71\n2027-03-12,72,71", "0 of market.valuation_date"),
        ("discount_curve", "Tenor,Value\n1Y,4.05\n2Y,3.95", "market.zero_curve"),
        ("discount_curve", "Tenor,Value\n1Y,0.0405\n2Y,0.0395", "market.zero_curve"),
        ("discount_curve", "Tenor,Zero Rate\n1M,4.10%\n1Y,3.90%", "market.zero_curve"),
        ("zero_curve", "Tenor,Rate\n1M,4.10\n1Y,3.90", "put % in the file"),
        ("volatility", "Tenor,10,25,50,75,90\n1M,40,37,35,35,36", "seem to be deltas"),
        ("volatility", "Tenor,6O,70,80\n1M,40,37,35", "column strike is '6O'"),
        ("volatility", "Tenor,Delta,Vol\n1M,25,37", "--ignore Delta"),
        ("volatility", "Tenor,Settle,Vol,OI\n1M,72,250,100\n2M,72,90,80", "it may be a volume"),
        ("volatility", "Tenor,Strike,Type,IV\n1M,60,C,0.55\n1M,60,P,0.38", "a call and a put have 0.55 and 0.38"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(saved, key, text, message):
    with pytest.raises(InputError, match=message):
        Market(**TODAY, spot=72.35, **{key: saved(text)})


@pytest.mark.parametrize(
    ("key", "text", "warning"),
    [
        ("forward_curve", "Tenor,Settle\n1M,7235", "near the spot"),
        ("zero_curve", "Tenor,Rate\n1M,0.45\n1Y,0.6", "read as 60%"),
        ("volatility", "Tenor,25P,ATM,25C\n1M,0.37,0.35,0.35", "the smile in columns such as '25P' is not used"),
    ],
)
def test_a_table_that_may_be_misunderstood_draws_a_warning(saved, caplog, key, text, warning):
    Market(**TODAY, spot=72.35, **{key: saved(text)})
    assert warning in caplog.text


def test_a_header_settles_days_or_years(saved):
    for header, years in (("tenor (days)", 30 / 365), ("Days", 30 / 365), ("years", 30)):
        assert Market(spot=72, forward_curve=saved(f"{header},forward\n30,73.5")).forward_curve == ((years, 73.5),)


@pytest.mark.parametrize(
    "text",
    [
        "Month,Strike,Vol\nApr27,60,0.38\nApr27,80,0.36\nMay27,60,0.37\nMay27,80,0.35",
        ",,Strike\nMonth,ATM,60,80,90\nApr27,35,38,36,\nMay27,34,37,35,-",
        "Strike \\ Month,CLJ7,CLK7\n60,38%,37%\n80,36%,35%",
        "Month,Strike,Bid,Ask\nApr27,60,37,39\nApr27,80,35,37\nMay27,60,36,38\nMay27,80,34,36",
        "Month,Strike,Call IV,Put IV\nApr27,60,,0.38\nApr27,80,0.361,0.359\nMay27,60,0.37,0.37\nMay27,80,0.35,",
        "Month,Expiry,K,Type,IV\nApr27,2027-03-22,60,P,0.38\nApr27,2027-03-22,60,C,0.38\nApr27,2027-03-22,80,C,0.36\n"
        "May27,2027-04-20,60,P,0.37\nMay27,2027-04-20,80,C,0.35",
    ],
)
def test_volatilities_in_any_layout(saved, text):
    smiles = Market(**WTI, forward_curve=CURVE, volatility=saved(text)).surface.smiles
    assert [(smile.label, smile.strikes.tolist()) for smile in smiles] == [("2027-04", [60, 80]), ("2027-05", [60, 80])]
    assert [vol for smile in smiles for vol in smile.vols] == pytest.approx([0.38, 0.36, 0.37, 0.35])


@pytest.mark.parametrize(
    "text",
    [
        "observation_date,DCOILWTICO\n2027-01-18,\n2027-03-08,71.96\n2027-03-12,72.15",
        "Date,Close/Last,Volume\n03/15/2027,Holiday,0\n03/12/2027,$72.15,9\n03/08/2027,$71.96,9\nAverage,72.055,",
        'Back to Contents,Data 1\nSourcekey,RWTC\nDate,Spot Price FOB\n"Mar 08, 2027",71.96\n"Mar 12, 2027",72.15',
    ],
)
def test_fixings_pass_over_days_with_no_price(saved, text):
    contract = Asian(strike=71, maturity=1, fixings=4, past_fixings=saved(text))
    assert contract.past_fixings == ((dt.date(2027, 3, 8), 71.96), (dt.date(2027, 3, 12), 72.15))


def test_volumes_are_not_taken_for_prices(saved):
    with pytest.raises(InputError, match="--column price=HEADER"):
        Asian(strike=71, maturity=1, fixings=4, past_fixings=saved("Date,Volume\n2027-03-08,71000"))
