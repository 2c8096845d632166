import csv
import datetime as dt
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from asiangrid.cluster import price_book
from asiangrid.cluster.cli import main
from asiangrid.grids.book import valuation
from asiangrid.pricing import Asian, BlackScholes, Market, price

JOB = """
[model]
name = "black_scholes"
sigma = 0.3
[market]
spot = 100
rate = 0.05
valuation_date = 2027-01-15
"""
MODEL, MARKET = BlackScholes(sigma=0.3), Market(spot=100, rate=0.05, valuation_date=dt.date(2027, 1, 15))
EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(book, *options, job=JOB, out="out.csv"):
        Path("book.csv").write_bytes(book if isinstance(book, bytes) else book.encode())
        Path("job.toml").write_text(job)
        status = main(["book", "book.csv", "--job", "job.toml", "--out", out, *options])
        written = Path("out.csv").read_text(encoding="utf-8") if Path("out.csv").exists() else ""
        return status, list(csv.DictReader(written.splitlines()))

    return run


def expected(**terms):
    return pytest.approx(float(price(MODEL, Asian(**terms), MARKET).price), abs=2e-6)


def test_every_term_of_a_row_reaches_its_price(run):
    trades = [
        {"strike": 105, "maturity": "6M", "monitoring": "weekly", "option": "put", "payment": 0.6},
        {"strike": 95, "maturity": "2027-09-30", "fixings": 4, "include_spot": True, "average": "geometric"},
        {"strike_type": "floating", "maturity": 1, "monitoring": 12, "start": "3M"},
        {"strike": 100, "maturity": 0.5, "monitoring": "continuous", "elapsed": 0.25, "running_average": 97.5},
        {"strike": 100, "maturity": 1, "fixing_times": [0.5, 1], "past_fixings": [-3, 99], "weights": [1, 2, 3, 4]},
        {"strike": 100, "maturity": 1, "average": "none", "underlying": "future", "delivery": 1.5},
    ]
    keys = list({key: None for trade in trades for key in trade})
    rows = [keys, *([str(trade.get(key, "")).strip("[]").replace(",", "") for key in keys] for trade in trades)]
    status, out = run("\n".join(map(",".join, rows)))
    assert status == 0
    assert [float(row["price"]) for row in out] == [expected(**trade) for trade in trades]


def test_rows_keep_their_order_and_columns_and_share_their_work(run, monkeypatch):
    requests = []
    begin = valuation.begin
    monkeypatch.setattr(valuation, "begin", lambda request: requests.append(request) or begin(request))
    trades = [(f"00{n}", 110 - n % 7, ["1Y", "12M", "0.5"][n % 3], "CP"[n % 2]) for n in range(30)]
    book = "Trade,Strike,Maturity,Option,Note,Price\n" + "".join(f"{','.join(map(str, t))},=1+1,-2.5\n" for t in trades)
    status, out = run(book, job=JOB + '[contract]\nfixings = 12\n[output]\nvariables = ["delta"]')
    assert (status, len(requests)) == (0, 2)
    assert " ".join(out[0]) == "Trade Strike Maturity Option Note input_Price price error status method delta reason"
    for row, (name, strike, maturity, side) in zip(out, trades, strict=True):
        terms = {"strike": strike, "maturity": 0.5 if maturity == "0.5" else 1, "fixings": 12}
        assert float(row["price"]) == expected(**terms, option="call" if side == "C" else "put")
        assert (row["Trade"], row["Note"], row["input_Price"], row["status"]) == (name, "'=1+1", "-2.5", "ok")
        assert (float(row["delta"]) > 0) == (side == "C")


def test_a_bad_row_gets_its_reason_and_stops_no_other(run):
    bad = {
        "abc,1,12,": "line 3, column strike is 'abc'",
        ",1,12,": "strike is missing",
        "100%,1,12,": "only a floating strike",
        "100,2027-01-04,12,": "already paid",
        "100,03/04/2027,12,": "day and month",
        "100,1,,": "no fixing schedule",
        "100,1,,2027-01-04 2027-06-30": "2027-01-04, which is past and has no price",
        "100,5,1,12,x": "has 5 cells",
    }
    status, out = run("\n".join(["strike,maturity,fixings,fixing_times", "100,1,12,", *bad, "90,1,12,"]))
    assert status == 1
    assert [float(out[row]["price"]) for row in (0, -1)] == [
        expected(strike=k, maturity=1, fixings=12) for k in (100, 90)
    ]
    for row, reason in zip(out[1:-1], bad.values(), strict=True):
        assert (row["price"], row["status"]) == ("", "invalid")
        assert reason in row["reason"]


def test_the_jobs_contract_fills_only_what_a_row_leaves_open(run):
    job = JOB + '[contract]\naverage = "none"\nstrike = 90\noption = "put"\nmaturity = [1, 2]'
    _, out = run("maturity,fixings,strike_type\n1,,\n1,4,\n1,4,floating\n", job=job)
    assert [float(row["price"]) for row in out] == [
        expected(strike=90, maturity=1, average="none", option="put"),
        expected(strike=90, maturity=1, fixings=4, option="put"),
        expected(strike_type="floating", maturity=1, fixings=4, option="put"),
    ]


def test_a_european_spreadsheet_in_and_a_workbook_out(run):
    book = "Bestand\r\n\r\nKunde;STRIKE ;Expiry;Monitoring;Call/Put\r\nMüller;102,5;30.06.2027;Weekly;P\r\n"
    assert run(book.encode("cp1252"), out="out.xlsx")[0] == 0
    row = list(openpyxl.load_workbook("out.xlsx").active.values)[1]
    assert (row[0], row[5]) == ("Müller", expected(strike=102.5, maturity="2027-06-30", monitoring=52, option="put"))


@pytest.mark.parametrize(
    ("book", "options", "message"),
    [
        ("strike,maturity,fixings,averge\n100,1,12,geometric", {}, "did you mean 'average'"),
        ("strike,fixings\n100,12", {}, "no column 'maturity'"),
        ("strike,fixings\n100,12", {"job": JOB + "[contract]\nmaturity = [1, 2]"}, "a trade has one maturity"),
        ("strike,maturity,fixings\n100,1,12", {"job": JOB.replace("0.3", "-0.3")}, "model.sigma is -0.3"),
        ("strike,maturity,fixings\n100,1,12", {"out": "book.csv"}, "is an input"),
    ],
)
def test_a_bad_book_or_job_is_refused_whole(run, capsys, book, options, message):
    assert run(book, **options) == (2, [])
    assert message in capsys.readouterr().err


def test_workers_give_the_same_file_with_simulated_trades_too(run):
    book = "strike,maturity,fixings\n95,1,12\n105,1,12\n100,2,4\n"
    job = JOB + '[numerics]\nmethod = "monte_carlo"\npaths = 200000'
    status, alone = run(book, job=job)
    assert (status, {row["method"] for row in alone}) == (0, {"monte_carlo"})
    exact = float(price(MODEL, Asian(strike=95, maturity=1, fixings=12), MARKET).price)
    assert float(alone[0]["price"]) == pytest.approx(exact, abs=4 * float(alone[0]["error"]))
    assert run(book, "--workers", "2", job=job) == (0, alone)


def test_the_wti_strip_averages_the_front_month():
    values = price_book(EXAMPLES / "wti_strip.csv", EXAMPLES / "wti_strip.toml").values
    # Five more days read the April future, which expires on 22 March, and six read May's.
    march = (11 * 71.93 + 5 * 72.35 + 6 * 72.02) / 22
    quarter = [(14 * 72.02 + 8 * 71.64) / 22, (14 * 71.64 + 6 * 71.27) / 20, (15 * 71.27 + 6 * 70.93) / 21]
    assert values["forward"][:4] == pytest.approx([march, march, np.mean(quarter), np.mean(quarter)])
    assert set(values["status"]) == {1}
    assert (np.diff(values["price"][::2]) > 0).all()
