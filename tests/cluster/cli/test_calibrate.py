import csv
import tomllib
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from asiangrid.cluster.cli import main
from asiangrid.grids import Job
from asiangrid.pricing import Asian, Heston, Market, price

MODEL = Heston(v0=0.05, kappa=2.5, theta=0.08, xi=0.7, rho=-0.6)
STRIKES, MATURITIES = [80.0, 90.0, 100.0, 110.0, 120.0], [0.25, 1.0, 2.0]
COMMAND = ["calibrate", "in/quotes.csv", "--job", "in/job.toml", "--out", "out/fitted.toml", "--starts", "200"]


@pytest.fixture
def prices(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("in", "out"):
        Path(folder).mkdir()
    Path("in/curve.csv").write_text("time,discount\n1,0.96\n2,0.93\n")
    Path("in/job.toml").write_text('[model]\nname = "heston"\n[market]\nspot = 100\ndiscount_curve = "curve.csv"\n')
    market = Market(spot=100, discount_curve="in/curve.csv")
    calls = np.array(
        [price(MODEL, Asian(strike=STRIKES, maturity=t, average="none"), market).price for t in MATURITIES]
    )
    rows = [f"{MATURITIES[t]},{STRIKES[k]},C,{call}" for (t, k), call in np.ndenumerate(calls)]
    Path("in/quotes.csv").write_text("\n".join(["maturity,strike,option,price", *rows, "1,50,C,20"]))
    return calls


def test_the_fitted_job_runs_as_it_is_and_gives_back_the_quotes(prices, capsys):
    assert main([*COMMAND, "--polish", "2", "--fix", "rho=-0.6", "--bound", "xi=0.1:"]) == 0
    assert "in/quotes.csv, line 17: its price 20 is below the arbitrage bound 52" in capsys.readouterr().out
    surface = Job.from_file("out/fitted.toml").dataset()["price"].transpose("maturity", "strike")
    assert surface.compute(scheduler="sync").values == pytest.approx(prices, abs=1e-4)
    table = list(csv.DictReader(Path("out/fitted-fit.csv").read_text().splitlines()))
    assert [float(row["market_price"]) for row in table] == pytest.approx(prices.ravel().tolist())
    assert Path("out/fitted-fit.png").read_bytes().startswith(b"\x89PNG")


def test_workers_give_the_same_fit(prices):
    fits = []
    for cluster in ([], ["--workers", "2"]):
        assert main([*COMMAND, "--polish", "2", *cluster]) == 0
        fits.append(tomllib.loads(Path("out/fitted.toml").read_text())["model"])
    assert fits[0] == fits[1]
    assert fits[0].pop("name") == "heston"
    assert fits[0] == pytest.approx(asdict(MODEL), rel=2e-3)


def test_a_parameter_cannot_be_fixed_at_no_value(prices, capsys):
    assert main([*COMMAND, "--fix", "kappa"]) == 2
    assert "kappa is fixed but in/job.toml gives it no value" in capsys.readouterr().err
    assert not list(Path("out").iterdir())
