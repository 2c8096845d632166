"""A job's values and the tables that it names, under each command."""

import datetime as dt

import pytest

from asiangrid.grids import Job
from asiangrid.pricing import InputError

EUROPEAN = {"monitoring": None, "average": "none", "strike": 72, "maturity": 0.5}
HISTORY = "".join(f"{dt.date(2027, 1, 1) + dt.timedelta(day)},1,{70 + day % 3}\n" for day in range(30))
COMMANDS = {
    "run": ["job.toml", "--out", "s.zarr", "--workers", "1"],
    "plan": ["job.toml"],
    "explain": ["job.toml"],
    "book": ["t.csv", "--job", "job.toml", "--out", "o.csv"],
    "risk": ["t.csv", "--job", "job.toml", "--out", "o.xlsx"],
    "implied": ["t.csv", "--job", "job.toml", "--out", "o.csv"],
    "calibrate": ["t.csv", "--job", "job.toml", "--out", "o.toml", "--starts", "0", "--plot", "o.svg"],
}


def prices(job):
    return job.dataset()["price"].compute(scheduler="synchronous").values.tolist()


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_takes_hints_for_the_tables_of_its_job(cli, save, write_job, command):
    save("t.csv", "option,strike,maturity,price,quantity\ncall,72,0.5,6,1")
    save("curve.csv", "Срок,Цена,Объём,Прочее\n1Y,73,5,6".encode("cp1251"))
    save("rates.csv", "Laufzeit,Zins\n1Y,4%")
    write_job(market={"forward_curve": "curve.csv", "zero_curve": "rates.csv", "rate": None}, contract=EUROPEAN)
    refused = cli(command, *COMMANDS[command])
    assert (refused.status, "no header is known; give --column time=HEADER" in refused.err) == (2, True)
    columns = [f"--column={pair}" for pair in ("time=Срок", "forward=Цена", "time=Laufzeit", "rate=Zins")]
    result = cli(command, *COMMANDS[command], *columns, "--ignore", "Прочее", "--encoding", "cp1251")
    assert result.status == 0
    assert result.err.count("curve.csv: read time from 'Срок', forward from 'Цена'; not used: 'Объём'\n") == 1
    assert result.err.count("rates.csv: read time from 'Laufzeit', zero from 'Zins'\n") == 1


def test_a_history_with_no_known_header_is_read_by_hints(cli, save):
    save("h.csv", "Data,Otwarcie,Zamkniecie\n" + HISTORY)
    assert "no header is known; give --column date=HEADER" in cli("jumps", "h.csv").err
    for flag in ("Zamkniecie", "price=Zamkniecie"):
        assert "in 29 returns" in cli("jumps", "h.csv", "--column", "date=Data", "--column", flag).out


@pytest.mark.parametrize(
    ("head", "foot"),
    [
        ("Date,Open,Close\n", '"Downloaded from Example.com as of 03-15-2027 05:00pm CDT"'),
        ("Price,Open,Close\nTicker,CL=F,CL=F\nDate,,\n", ""),
        ("Security,CL1 Comdty\nPeriod,D\n\nDate,PX_OPEN,PX_LAST\n", "Average,1,71"),
    ],
)
def test_a_vendors_history_gives_all_its_prices(cli, save, head, foot):
    assert "in 29 returns" in cli("jumps", save("h.csv", head + HISTORY + foot)).out


def test_scenarios_take_hints_and_warn_of_a_total(save, write_job, caplog):
    save("sets.csv", "Fall,Vol,Weight\ncalm,0.2,1\nstress,0.5,1\nTotal,0.7,2")
    write_job(model={"sigma": None, "scenarios": "sets.csv"}, contract=EUROPEAN)
    job = Job.from_file("job.toml", columns={"scenario": "Fall", "sigma": "Vol"}, ignore=["Weight"])
    assert job.spec["model"]["scenarios"] == {"scenario": ["calm", "stress", "Total"], "sigma": [0.2, 0.5, 0.7]}
    assert "'Total' is priced as a scenario" in caplog.text


def test_a_number_in_quotes_is_that_number(write_job):
    contract = {"monitoring": "12", "maturity": "0.5", "strike": {"start": "70", "stop": "80", "num": "3"}}
    market = {"spot": " 72.35", "rate": "4%", "dividend": "1e-2", "zero_curve": [["1Y", "3.9 %"]]}
    quoted = Job.from_file(
        write_job(
            model={"sigma": ["0.2", "30%"]}, market=market, contract=contract, numerics={"seed": "9007199254740993"}
        )
    )
    contract = {"monitoring": 12, "maturity": 0.5, "strike": [70, 75, 80]}
    market = {"dividend": 0.01, "zero_curve": [[1, 0.039]]}
    assert quoted == Job.from_file(
        write_job(model={"sigma": [0.2, 0.3]}, market=market, contract=contract, numerics={"seed": 2**53 + 1})
    )


def test_a_book_takes_a_job_with_numbers_in_quotes(book):
    text = "strike,maturity\n72,1Y"
    assert book(text, model={"sigma": "30%"}, market={"rate": "0.04", "spot": "72.35"}).prices == book(text).prices


@pytest.mark.parametrize("command", ["explain", "book"])
@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({"market": {"rate": 4}}, "market.rate is 4, which is 400%; for 4% write 0.04"),
        ({"model": {"sigma": 30}}, "model.sigma is 30, which is 3,000%"),
        ({"market": {"dividend": 1.5}}, "cash dividends go in a forward_curve"),
        ({"contract": {"strike_type": "floating", "strike": 70}}, "a floating strike multiplies the average"),
        ({"contract": {"maturity": 90}}, 'for days write "90D"'),
        ({}, None),
    ],
)
def test_a_value_in_the_wrong_units_draws_a_warning(cli, save, write_job, command, change, warning):
    save("t.csv", "trade,maturity\nT1,1")
    contract = {"monitoring": None, "fixings": 2, "average": "geometric", "strike": 72, "maturity": 1}
    write_job(**change | {"contract": contract | change.get("contract", {})})
    result = cli(command, *COMMANDS[command])
    assert result.status == 0
    assert warning in result.err if warning else "warning" not in result.err


def test_six_hours_count(write_job):
    market = {"spot": 100, "rate": None, "valuation_date": dt.datetime(2027, 3, 15, 10)}
    contract = EUROPEAN | {"strike": 100, "maturity": dt.datetime(2027, 3, 15, 16)}
    job = Job.from_file(write_job(model={"sigma": 0.25}, market=market, contract=contract))
    assert prices(job) == pytest.approx(0.261019, abs=5e-7)


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ({"market": {"valuation_date": "15/03/2027"}}, "give a date, such as"),
        ({"output": {"variables": ["rho"]}}, "is 'd_rate'"),
        ({"market": {"day_count": "30/360"}}, "only ACT/365F and ACT/360 are known"),
        ({"market": {"day_count": "ACT/ACT"}}, "only ACT/365F and ACT/360 are known"),
        ({"market": {"dividends": [[0.5, 1.2]]}}, "cash dividends go in a 'forward_curve'"),
        ({"market": {"dividend": [[0.5, 1.2]]}}, "cash dividends go in a 'forward_curve'"),
        ({"contract": {"strike": "105%"}}, "give it in price units"),
        ({"market": {"rate": "0,04"}}, "with a point and no comma"),
    ],
)
def test_the_advice_leads_to_the_right_key(write_job, change, advice):
    with pytest.raises(InputError, match=advice):
        Job.from_file(write_job(**change | {"contract": EUROPEAN | change.get("contract", {})}))
