"""Which cells of an earlier store a job may copy. Each is checked against the same cell priced afresh."""

import copy
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis.extra.numpy import array_shapes, arrays

from asiangrid.grids import Job
from asiangrid.grids.store.gaps import boxes
from asiangrid.grids.store.reuse import Source
from asiangrid.grids.store.store import Store

BLACK = {"name": "black_scholes"}
MERTON = {"name": "merton", "sigma": 0.2, "intensity": [1, 2], "jump_mean": -0.1, "jump_std": 0.1}


@pytest.fixture(autouse=True)
def no_sync(monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)


def changed(table, **changes):
    table = copy.deepcopy(table)
    for name, keys in changes.items():
        if name in ("model", "models"):
            table = {other: rest for other, rest in table.items() if other not in ("model", "models")}
        table[name] = table.get(name, {}) | keys
    return Job.from_dict(table)


def reused(path, job):
    """The number of cells that are copied, once they have proved to be the right ones."""
    source = Source(path, job)
    copied = source.copy({dim: range(length) for dim, length in job.grid.lengths.items()})
    if copied.found.any():
        fresh = job.dataset().price.compute(scheduler="synchronous").values
        np.testing.assert_allclose(copied.values["price"][copied.found], fresh[copied.found], atol=1e-6)
    assert source.count().cells == copied.found.sum()
    return copied.found.sum()


def test_a_cell_is_copied_exactly_when_all_its_inputs_are_the_same(table, job, path, fill):
    fill(job, path)
    cases = [
        ({}, 72),
        ({"contract": {"strike": [110, 95, 90]}}, 48),
        ({"contract": {"strike": [100, 120], "maturity": [2, 3, "6M"]}}, 16),
        ({"contract": {"strike": 100, "maturity": 1, "option": "put", "monitoring": "monthly"}}, 2),
        ({"contract": {"strike": np.nextafter(100, 101)}}, 0),
        ({"contract": {"average": ["none", "geometric"]}}, 72),
        ({"contract": {"payment": 3}}, 0),
        ({"market": {"spot": [90, 100]}}, 72),
        ({"market": {"dividend": 0.01}}, 0),
        ({"market": {"forward_curve": [[1, 101], [2, 103]]}}, 0),
        ({"numerics": {"tolerance": 1e-6}}, 0),
        ({"output": {"variables": ["delta"]}}, 0),
        ({"model": BLACK | {"scenarios": {"scenario": ["a", "b"], "sigma": [0.4, 0.3]}}}, 36),
        ({"models": {"jumps": MERTON, "plain": BLACK | {"sigma": 0.3}}}, 72),
    ]
    assert [reused(path, changed(table, **changes)) for changes, _ in cases] == [count for _, count in cases]


def test_models_and_scenarios_are_matched_by_their_values_not_their_labels(table, path, fill):
    rows = {"scenario": ["low", "high"], "sigma": [0.2, 0.3], "intensity": [1, 2]}
    jumps = {key: value for key, value in MERTON.items() if key not in rows} | {"scenarios": rows}
    fill(changed(table, models={"a": BLACK | {"sigma": 0.2}, "b": jumps}), path)
    assert reused(path, changed(table, models={"a": BLACK | {"sigma": 0.3}, "b": BLACK | {"sigma": 0.2}})) == 36
    assert reused(path, changed(table, model=MERTON | {"sigma": [0.3, 0.2]})) == 72  # two of the four pairs


def test_a_job_that_shares_nothing_is_told_why(table, job, path, fill):
    fill(job, path, blocks=[])
    caveat = Source(path, changed(table, market={"rate": 0.04})).caveat
    assert caveat.endswith("has the same inputs\n  market.rate: 0.05 in the store, 0.04 in the job")


def test_pending_failed_and_damaged_blocks_are_not_copied(job, path, fill):
    store = fill(job, path, blocks=[0, 1])
    store.fail_block(2, "it broke")
    assert reused(path, job) == 32 + 16
    shutil.copy(path / store.header.chunk_key("price", 0), path / store.header.chunk_key("price", 1))
    source = Source(path, job)
    assert source.copy(job.layout.region(0)).found.all()
    spoilt = source.copy(job.layout.region(1))
    assert spoilt.damaged
    assert not spoilt.found.any()


def test_of_the_first_release_only_what_it_priced_soundly_is_copied(job, path, fill, tmp_path, monkeypatch):
    monkeypatch.setattr("asiangrid.grids.dataset.lazy.FORMAT_VERSION", 1)
    fill(job, path, blocks=[0, 1])
    assert reused(path, job) == 32 + 16
    assert "such cells are not reused" in Source(path, job).caveat

    shutil.unpack_archive(Path(__file__).parents[2] / "compatibility/finished.zarr.zip", tmp_path)
    with_greeks = tmp_path / "finished.zarr"
    source = Source(with_greeks, Store.open(with_greeks).job)
    assert source.count().cells == 0
    assert "could be wrong about delta, so no cell of it is reused" in source.caveat
    source._doubts.clear()
    assert source.count().cells == 24  # the geometric cells; the recursion and the simulation priced the others


@settings(max_examples=60, deadline=None, derandomize=True)
@given(arrays(bool, array_shapes(min_dims=0, max_dims=4, max_side=4)))
def test_boxes_cover_each_wanted_cell_once_and_no_other(wanted):
    covered = np.zeros(wanted.shape, int)
    for box in boxes(wanted):
        covered[np.ix_(*box)] += 1
    np.testing.assert_array_equal(covered, wanted)


def test_on_a_calendar_a_later_period_keeps_the_cells_and_other_days_do_not(table, tmp_path, fill):
    table["market"] |= {"commodity": "wti", "valuation_date": "2027-03-10"}
    table["contract"] = {"average": "geometric", "underlying": "spot", "strike": 100, "period": ["Jun27", "Jul27"]}
    listed = Job.from_dict(table)
    fill(listed, tmp_path / "listed")
    assert reused(tmp_path / "listed", changed(table, contract={"period": ["Jul27", "Jun29"]})) == 2

    rows = [[name, year, f"{days} 07-14"] for name, year, days in listed.spec["market"]["recorded_days"]]
    closed = changed(table, market={"recorded_days": rows})
    assert reused(tmp_path / "listed", closed) == 0
    assert "gave other days for 2027" in Source(tmp_path / "listed", closed).caveat

    table["contract"] = {"average": "geometric", "underlying": "spot", "strike": 100, "fixings": 3}
    fill(changed(table, contract={"maturity": ["3M", "6M"]}), tmp_path / "tenors")
    assert reused(tmp_path / "tenors", changed(table, contract={"maturity": ["6M", "9M"]})) == 2
    reused(tmp_path / "tenors", changed(table, contract={"maturity": [0.25, 0.5]}))  # whatever is copied is right
