"""The commands that write nothing: `plan` and `models`."""

import re
import shutil
import time
import tomllib

import pytest
import tomli_w

from asiangrid.cluster.cli import main
from asiangrid.grids import Job
from asiangrid.grids.dataset import timing
from asiangrid.pricing.models import MODELS

JOB = {
    "model": {"name": "black_scholes", "sigma": {"start": 0.1, "stop": 0.5, "num": 9}},
    "market": {"spot": 100},
    "contract": {"average": ["geometric", "none"], "strike": [90, 100], "maturity": "1Y", "fixings": 4},
}


@pytest.fixture
def job_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "job.toml").write_text(tomli_w.dumps(JOB))
    return "job.toml"


def test_plan_describes_the_job_and_writes_nothing(job_file, tmp_path, capsys):
    assert main(["plan", job_file]) == 0
    out, err = capsys.readouterr()
    for line in (
        r"sigma +9  0.1, 0.15, \.\.\., 0.5",
        r"cells +36\n",
        r"blocks +2\n",
        r"cos for average none",
        r"648 bytes",
        r"CPU time +[\d.]+ s",
    ):
        assert re.search(line, out)
    assert "fit" not in err
    assert [path.name for path in tmp_path.iterdir()] == [job_file]


def test_plan_warns_when_the_store_will_not_fit(job_file, monkeypatch, capsys):
    usage = shutil.disk_usage(".")
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: usage._replace(free=100))
    assert main(["plan", job_file, "--out", "new/folder/surface.zarr"]) == 0
    assert re.search("will not fit.*648 B.*100 B free", capsys.readouterr().err)


def test_the_estimate_scales_a_small_sample_to_the_whole_grid(monkeypatch):
    """On a clock that only the size of a region moves: 1 ms a cell for each year to maturity."""
    clock, begin_region = [0.0], timing.begin_region

    def begin(grid, region):
        clock[0] += (
            1e-3 * len(region["sigma"]) * len(region["strike"]) * grid.axes["maturity"][region["maturity"]].sum()
        )
        return begin_region(grid, {dim: part[:1] for dim, part in region.items()})

    monkeypatch.setattr(timing, "begin_region", begin)
    monkeypatch.setattr(time, "thread_time", lambda: clock[0])
    model = {"name": "black_scholes", "sigma": {"start": 0.1, "stop": 0.5, "num": 10**6}}
    contract = {**JOB["contract"], "average": "geometric", "maturity": list(range(1, 13))}
    found = timing.estimate(Job.from_dict({**JOB, "model": model, "contract": contract}))
    assert found.cpu_seconds == pytest.approx(1e-3 * 10**6 * 2 * 78, rel=0.3)
    assert found.sampled_cells < 10**6


def test_models_lists_every_model(capsys):
    assert main(["models"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()[: len(MODELS)]]
    assert [row[0] for row in rows] == list(MODELS)
    assert ["heston", "v0", "kappa", "theta", "xi", "rho"] in rows


@pytest.mark.parametrize("name", MODELS)
def test_a_models_page_is_a_valid_job_with_its_domain(name, capsys):
    assert main(["models", name.upper()]) == 0
    page = capsys.readouterr().out
    assert Job.from_dict(tomllib.loads(page)).spec["model"] == MODELS[name].example().table()
    assert all(str(interval) in page for interval in MODELS[name].domain.values())


def test_an_unknown_model_is_bad_input(capsys):
    assert main(["models", "hestn"]) == 2
    assert "did you mean 'heston'" in capsys.readouterr().err
