"""A store of each format, as it was first written. Every later release must read them, so none is written again."""

import csv
import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy.special import ndtr

from asiangrid.cluster import run
from asiangrid.grids import Job


@pytest.fixture(params=[1, 2], ids="format{}".format)
def version(request):
    return request.param


@pytest.fixture
def old_store(tmp_path, version):
    shutil.unpack_archive(Path(__file__).parents[2] / f"compatibility/format{version}.zarr.zip", tmp_path)
    return tmp_path / f"format{version}.zarr"


def kemna_vorst(option, strike, maturity, spot=100, rate=0.05, sigma=0.2):
    """A continuous geometric Asian under Black-Scholes, which is what the store holds."""
    sign = 2 * (option == "call") - 1
    deviation = sigma * np.sqrt(maturity / 3)
    forward = spot * np.exp((rate - sigma**2 / 6) * maturity / 2)
    d = np.log(forward / strike) / deviation + deviation / 2
    return np.exp(-rate * maturity) * sign * (forward * ndtr(sign * d) - strike * ndtr(sign * (d - deviation)))


def assert_right(surface):
    assert dict(surface.sizes) == {"option": 2, "strike": 3, "maturity": 2}
    assert (abs(surface.price - kemna_vorst(surface.option, surface.strike, surface.maturity)) <= surface.error).all()


def test_it_opens_in_plain_xarray(old_store, version):
    with warnings.catch_warnings(action="error"):
        surface = xr.open_zarr(old_store).load()
    assert surface.attrs["format_version"] == version
    assert_right(surface)


def test_it_verifies(old_store, cli):
    result = cli("verify", old_store)
    assert result.status == 0
    assert "12 ok" in result.out
    assert "intact and complete" in result.out


def test_it_exports(old_store, cli, tmp_path):
    assert cli("export", old_store, "--out", tmp_path / "cells.csv").status == 0
    rows = list(csv.DictReader((tmp_path / "cells.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert len(rows) == 12
    expected = [kemna_vorst(row["option"], float(row["strike"]), float(row["maturity"])) for row in rows]
    assert [float(row["price"]) for row in rows] == pytest.approx(expected, abs=1e-9)


def test_it_is_repaired_and_resumed(old_store, version, cli, client, sabotage):
    (old_store / {1: "price/c/0/0/1", 2: "price/c.0.0.1"}[version]).unlink()
    assert cli("verify", old_store, "--repair").status == 0
    job = Job.from_dict(json.loads(xr.open_zarr(old_store).attrs["job"]))
    assert_right(run(job, old_store, client=client).load())
    assert sabotage.numbers() == [1]
    assert cli("verify", old_store).status == 0


@pytest.mark.parametrize("key", ["zarr.json", "price/zarr.json", "spot/c"])
def test_its_metadata_is_restored_in_its_own_format(old_store, version, cli, key):
    (old_store / key).unlink()
    assert cli("verify", old_store, "--repair").status == 0
    assert cli("verify", old_store).status == 0
    assert xr.open_zarr(old_store).attrs["format_version"] == version
    assert_right(xr.open_zarr(old_store).load())
