import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from asiangrid.grids import Job
from asiangrid.grids.analysis import pieces

READERS = {
    "csv": pd.read_csv,
    "parquet": pd.read_parquet,
    "xlsx": pd.read_excel,
}


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_CELLS", 100)


@pytest.mark.parametrize("kind", READERS)
def test_a_table_has_a_row_for_each_cell(cli, unfinished, hostile, kind):
    status, log = cli("export", unfinished, "--out", f"cells.{kind}")
    assert (status, log) == (0, "warning: not every cell is ok: 90 pending, 60 invalid\n")
    surface, table = xr.open_zarr(unfinished), READERS[kind](f"cells.{kind}")
    assert set(table.model) == {"flat", "'" * (kind == "csv") + hostile}  # so a spreadsheet runs no formula
    assert table.status.value_counts().to_dict() == {"ok": 210, "pending": 90, "invalid": 60}
    table["model"] = table.model.str.removeprefix("'")
    found = table.set_index(list(surface.price.dims)).sort_index()
    wanted = surface.to_dataframe(surface.price.dims).sort_index()
    assert found.index.tolist() == wanted.index.tolist()
    for name in ("price", "error", "delta", "gamma"):
        np.testing.assert_allclose(found[name], wanted[name], rtol=0 if kind == "parquet" else 1e-12)


@pytest.mark.parametrize(
    "choices", [[], ["model=flat", "intensity=1", "option=put", "strike=90", "maturity=1", "monitoring=12"]]
)
def test_netcdf_holds_the_same_dataset(cli, unfinished, choices):
    assert cli("export", unfinished, "--out", "cells.nc", *(f"--sel={choice}" for choice in choices))[0] == 0
    surface = xr.open_zarr(unfinished)
    with xr.open_dataset("cells.nc") as found:
        wanted = surface.sel({dim: found[dim].values for dim in surface.dims})
        xr.testing.assert_equal(found, wanted)
        assert (found.attrs, found.price.attrs) == (wanted.attrs, wanted.price.attrs)
        assert found.status.dtype == np.uint8


def test_a_selection_is_made_in_the_words_of_a_job(cli, finished):
    choices = ["Model = FLAT", "maturity=3M", "monitoring=weekly,continuous", "strike=85:110", "intensity=0.5"]
    assert cli("export", finished, "--out", "cells.csv", "--implied-vol", "--sel", *choices) == (0, "")
    table = pd.read_csv("cells.csv")
    labels = {name: set(table[name]) for name in ("model", "maturity", "monitoring", "strike")}
    assert labels == {"model": {"flat"}, "maturity": {0.25}, "monitoring": {52, np.inf}, "strike": {90, 100, 110}}
    np.testing.assert_allclose(table.implied_vol, 0.2, atol=1e-5)


def test_cells_masked_by_where_count_as_pending(finished, tmp_path):
    surface = xr.open_zarr(finished).sel(model="flat")
    surface.where(surface.strike < 100).asiangrid.export(tmp_path / "cells.csv")
    table = pd.read_csv(tmp_path / "cells.csv")
    assert table.status.tolist() == np.where(table.strike < 100, "ok", "pending").tolist()


def test_a_scenario_brings_its_parameters(tables, tmp_path):
    model = {"name": "black_scholes", "scenarios": {"scenario": ["007", "wild"], "sigma": [0.1, 0.4]}}
    Job.from_dict(tables(model=model)).dataset().asiangrid.export(tmp_path / "cells.parquet")
    table = pd.read_parquet(tmp_path / "cells.parquet")
    assert table[["scenario", "sigma", "strike"]].values.tolist() == [["007", 0.1, 100], ["wild", 0.4, 100]]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--out", "cells.json"], "end it in .csv"),
        (["--out", "nowhere/cells.csv"], "no folder"),
        (["--out", "cells.csv", "--sel", "strike"], "give key=value"),
        (["--out", "cells.csv", "--sel", "strke=90"], "strike"),
        (["--out", "cells.csv", "--sel", "strike=95"], "it has 80, 90, 100, 110, 120"),
        (["--out", "cells.csv", "--sel", "strike=high"], "give a number"),
        (["--out", "cells.csv", "--sel", "maturity=2Y"], "it has 3M, 1Y"),
    ],
)
def test_bad_input_gets_a_remedy_and_writes_nothing(cli, finished, tmp_path, words, message):
    status, log = cli("export", finished, *words)
    assert status == 2
    assert message in log
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    "damage", [lambda chunk: chunk.write_bytes(chunk.read_bytes()[::-1]), lambda chunk: chunk.unlink()]
)
@pytest.mark.parametrize("kind", ["csv", "parquet", "nc"])
def test_a_damaged_store_leaves_the_old_file(cli, finished, tmp_path, damage, kind):
    store, old = shutil.copytree(finished, tmp_path / "damaged.zarr"), tmp_path / f"cells.{kind}"
    damage(max(store.glob("price/c.*")))
    old.write_text("yesterday")
    status, log = cli("export", store, "--out", old)
    assert status == 1
    assert "verify STORE --repair" in log
    assert old.read_text() == "yesterday"
    assert set(tmp_path.iterdir()) == {store, old}
