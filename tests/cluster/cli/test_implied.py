import csv
import math
from pathlib import Path
from statistics import NormalDist

import pytest

from asiangrid.pricing import Asian, Bachelier, BlackScholes, Market, price

PLAIN = "[market]\nspot = 100\nrate = 0.05\n"
CURVE = {"Apr27": 72.35, "May27": 72.0, "Jun27": 71.6, "Jul27": 71.3, "Aug27": 71.0, "Sep27": 70.7}
WTI = '[market]\ncommodity = "wti"\nvaluation_date = 2027-03-10\nrate = 0.04\nforward_curve = "curve.csv"\n'


@pytest.fixture
def implied(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("curve.csv").write_text("month,settle\n" + "".join(f"{month},{value}\n" for month, value in CURVE.items()))

    def implied(quotes, job, *flags):
        Path("q.csv").write_text(quotes)
        Path("job.toml").write_text(job)
        result = cli("implied", "q.csv", "--job", "job.toml", "--out", "out.csv", *flags)
        result.rows = list(csv.DictReader(Path("out.csv").read_text().splitlines())) if not result.status else []
        return result

    return implied


def column(result, name):
    return [float(row[name] or "nan") for row in result.rows]


def test_a_european_premium_gets_the_volatilities_of_the_textbook_formulas(implied):
    premium = 100 * (2 * NormalDist().cdf(0.1) - 1)  # at the forward, with a volatility of 0.2
    result = implied(f"id,maturity,strike,option,price\n007,1,{100 * math.exp(0.05)},put,{premium}", PLAIN)
    normal = premium * math.exp(0.05) * math.sqrt(2 * math.pi)
    assert (column(result, "implied_vol"), column(result, "normal_vol")) == (
        pytest.approx([0.2]),
        pytest.approx([normal]),
    )
    assert result.rows[0]["id"] == "007"


@pytest.mark.parametrize(
    ("model", "name"), [(BlackScholes(sigma=0.37), "implied_vol"), (Bachelier(sigma=21), "normal_vol")]
)
def test_months_and_strips_give_back_the_volatility_that_priced_them(implied, model, name):
    market = Market(commodity="wti", valuation_date="2027-03-10", rate=0.04, forward_curve=CURVE)
    terms = [(period, strike, side) for period in ("Jun27", "Q2-27") for strike in (62, 78) for side in ("call", "put")]
    prices = [price(model, Asian(period=p, strike=k, option=side), market).price for p, k, side in terms]
    rows = "".join(f"{p},{k},{side},{premium}\n" for (p, k, side), premium in zip(terms, prices, strict=True))
    result = implied("Period,Strike,Type,Premium\n" + rows, '[model]\nname = "black_futures"\n' + WTI)
    assert column(result, name) == pytest.approx([model.sigma] * 8, rel=1e-6)


def test_either_side_of_a_geometric_average_gives_its_volatility(implied):
    # Kemna and Vorst's formula, at a volatility of 0.6, under which the mean is well below the forward.
    forward, deviation = 100 * math.exp((0.05 - 0.36 / 6) / 2), 0.6 / math.sqrt(3)
    d = math.log(forward / 90) / deviation + deviation / 2
    call = math.exp(-0.05) * (forward * NormalDist().cdf(d) - 90 * NormalDist().cdf(d - deviation))
    put = call - math.exp(-0.05) * (forward - 90)
    job = PLAIN + '[contract]\naverage = "geometric"\nmonitoring = "continuous"'
    result = implied(f"maturity,strike,option,price\n1,90,call,{call}\n1,90,put,{put}", job)
    assert column(result, "implied_vol") == pytest.approx([0.6, 0.6], abs=1e-7)
    assert "take that of the job's [contract]" in result.err


def test_prices_below_zero_have_a_normal_volatility_alone(implied):
    result = implied("maturity,strike,option,price\n1,-5,call,4", "[market]\nspot = -5")
    assert column(result, "normal_vol") == pytest.approx([4 * math.sqrt(2 * math.pi)])
    assert result.rows[0]["implied_vol"] == ""


def test_a_row_without_a_volatility_has_its_reason_and_stops_no_other(implied):
    rows = "1,100,C,10,10.9\n1,50,C,20,21\n1,100,C,-,-\n1,100,C,101,102\nsoon,100,C,1,2"
    result = implied("Expiry,Strike,Type,Bid,Ask\n" + rows, PLAIN)
    assert (result.status, column(result, "premium")[0]) == (0, 10.45)
    assert column(result, "implied_vol")[0] == pytest.approx(0.2, abs=1e-4)
    reasons = "below the arbitrage bound 52.4", "no quote", "above the arbitrage bound 100", "'soon'"
    assert [reason in row["reason"] for reason, row in zip(reasons, result.rows[1:], strict=True)] == [True] * 4
    assert "4 with no implied_vol" in result.out


def test_early_exercise_is_taken_off(implied):
    result = implied(
        "maturity,strike,option,price\n2Y,90,call,11.0907", "[market]\nspot = 100\nrate = -0.0075", "--american"
    )
    assert column(result, "implied_vol") == pytest.approx([0.1], abs=1e-4)


def test_premiums_that_belie_the_files_volatilities_draw_a_warning(implied):
    result = implied("maturity,strike,option,mark,iv\n1,120,call,0.0325,20", PLAIN)
    assert "times the file's own volatilities" in result.err


def test_a_file_with_no_usable_premium_is_refused(implied):
    result = implied("maturity,strike,option,price\n1,100,call,0.1045", PLAIN)
    assert (result.status, Path("out.csv").exists()) == (2, False)
    assert "no quote can be used (q.csv, line 2: its price 0.1045 is below" in result.err
