import math

import pytest

from asiangrid.pricing import Asian, BlackFutures, BlackScholes, InputError, Market, price

WTI = {"commodity": "wti", "valuation_date": "2027-03-10", "spot": 72}
SMILES = [("2027-06", 65, 0.41), ("2027-06", 75, 0.385), ("2027-07", 65, 0.39), ("2027-07", 75, 0.365)]
FILES = {
    "long": "Month,Strike,Implied Vol\nJun27,65,0.41\nJun27,75,0.385\nJul27,65,0.39\nJul27,75,0.365\nAug27,65,-\n",
    "points": "contract;strike;vol\nCLM7;65;41\nCLM7;75;38,5\nCLN7;65;39\nCLN7;75;36,5\n",
    "months down": "Volatilities, 10 March\n\nmonth,65,75\nJUN 27,41%,38.5%\nJUL 27,39%,36.5%\nAUG 27,,\n",
    "strikes down": ",2027-06,2027-07\n65,0.41,0.39\n75,0.385,0.365\n",
    "months made dates": "month,65,75\n2027-06-01,0.41,0.385\n2027-07-01,0.39,0.365\n",
    "no header": "2027-06,65,0.41\n2027-06,75,0.385\n2027-07,65,0.39\n2027-07,75,0.365\n",
}


@pytest.mark.parametrize("text", FILES.values(), ids=FILES)
def test_a_file_gives_the_same_rows(text, tmp_path, caplog):
    (tmp_path / "vols.csv").write_text(text)
    assert set(Market(**WTI, volatility=tmp_path / "vols.csv").volatility) == set(
        Market(**WTI, volatility=SMILES).volatility
    )
    assert ("is in points" in caplog.text) == (text is FILES["points"])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([(1, 0.3), ("1Y", 0.31)], "two rows for 1.0; keep one"),
        ([(1, 70, 0.3), (1, 70, 0.31)], "two rows for 1.0 and the strike 70"),
        ([(0.5, 0.3), (1, 35)], "is 35 at 1; give every volatility as a fraction"),
        ([(1, -0.3)], "is -0.3 at 1"),
        ([(1, 0.3), (2, 70, 0.3)], r"give rows of \[time, vol\] or"),
        (0.3, r"give rows of \[time, vol\] or"),
        ([("Jun27", 0.3)], "a contract month; set market.commodity"),
        (",65,75\n0.5,0.3,0.3\n1,0.3,0.3\n", 'plain numbers on both sides; write "time" or "strike"'),
        ("tenor,90%,110%\n6M,0.3,0.3\n", "give strikes in price units"),
        ("tenor,delta,vol\n6M,0.25,0.3\n", "by delta"),
        ("tenor,0.9,1.0,1.1\n6M,0.3,0.3,0.3\n", "strikes 0.9 to 1.1 at 0.5, where the forward is 70; give strikes"),
        ("tenor,-40,0,40\n6M,0.3,0.3,0.3\n", "strikes -40 to 40"),
        ("tenor,6000,8000\n6M,0.3,0.3\n", "strikes 6000 to 8000"),
        ("tenor,vol\n6M,0\n1Y,0.3\n", "is 0 at 0.5; leave the cell empty"),
        ("tenor,vol\n6M,-\n1Y,-\n", r"vols\.csv\) has no quote"),
    ],
)
def test_bad_volatilities_get_a_remedy(source, message, tmp_path):
    if isinstance(source, str):
        (path := tmp_path / "vols.csv").write_text(source)
        source = path
    with pytest.raises(InputError, match=message):
        Market(spot=70, volatility=source)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("tenor,vol\n6M,4.5\n1Y,4.2\n", "4.5, which is read as 450%"),
        ("tenor,90,100,110\n6M,0.3,0.3,0.3\n", "no smile spans its forward"),
    ],
)
def test_a_file_that_may_be_in_other_units_draws_a_warning(text, warning, tmp_path, caplog):
    (tmp_path / "vols.csv").write_text(text)
    Market(spot=70, volatility=tmp_path / "vols.csv")
    assert warning in caplog.text


@pytest.mark.parametrize(("days", "warns"), [(["2027-04-20", "2027-05-20"], True), (["2027-04-15"], False)])
def test_a_file_by_last_trading_days_draws_a_warning(days, warns, tmp_path, caplog):
    (path := tmp_path / "vols.csv").write_text("date,vol\n" + "".join(f"{day},0.35\n" for day in days))
    Market(commodity="wti", valuation_date="2027-03-10", spot=70, volatility=path)
    assert ("last trading days" in caplog.text) == warns


def test_a_future_past_the_last_pillar_is_named():
    with pytest.raises(InputError, match="ends at 2027-07, but a fixing reads the future 2027-08; add a later row"):
        price(BlackFutures(), Asian(strike=70, period="Jun27"), Market(**WTI, volatility=SMILES))


def test_zero_rates_discount_and_carry_as_their_factors_do(tmp_path):
    (tmp_path / "zero.csv").write_text("Tenor,Zero Rate\n1M,4.10%\n3M,4.05%\n1Y,3.90%\n")
    market = Market(spot=72, zero_curve=tmp_path / "zero.csv")
    assert market.discount(1.0) == pytest.approx(0.96175, abs=5e-6)
    factors = Market(spot=72, discount_curve=[(years, math.exp(-rate * years)) for years, rate in market.zero_curve])
    terms = BlackScholes(sigma=0.3), Asian(strike=72, maturity=0.8, fixings=6)
    assert price(*terms, market).price == pytest.approx(price(*terms, factors).price, abs=1e-12)
    with pytest.raises(InputError, match="405%; give fractions"):
        Market(spot=72, zero_curve=[(1, 4.05)])
    with pytest.raises(InputError, match=r"rates go in market\.zero_curve"):
        Market(spot=72, discount_curve=[(1, 40.5)])
