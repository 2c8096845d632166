import json
import warnings

import numpy as np
import pytest
import xarray as xr

from asiangrid.grids import Job
from asiangrid.grids.store import open_surface
from asiangrid.grids.store.files import Folder
from asiangrid.grids.store.header import inode_count
from asiangrid.grids.store.store import DamagedStore, Store
from asiangrid.pricing import InputError
from asiangrid.pricing.codes import Status


@pytest.mark.parametrize("consolidated", [None, False])
def test_plain_xarray_reads_the_lazy_dataset_back_without_a_warning(job, path, fill, consolidated):
    fill(job, path)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        stored = xr.open_zarr(path, consolidated=consolidated).load()
    xr.testing.assert_identical(stored, job.dataset().compute())
    assert stored.status.dtype == stored.method.dtype == np.uint8
    assert (stored.status == Status.OK).all()


@pytest.mark.parametrize(
    "changes",
    [
        {"contract": {"average": "none", "strike": 100, "maturity": 1}, "model": {"name": "black_scholes", "sigma": 1}},
        {"output": {"variables": ["delta", "d_sigma"]}},
        {"model": {"name": "black_scholes", "sigma": [0.2, -0.1]}},
        {
            "market": {"spot": 100, "valuation_date": "2026-01-05"},
            "contract": {
                "average": "geometric",
                "strike": 100,
                "maturity": ["2026-06-30", "2026-12-31"],
                "fixings": [3, 6],
                "include_spot": [False, True],
            },
        },
    ],
    ids=["no axis", "more variables", "invalid cells", "dates, counts and flags"],
)
def test_every_kind_of_grid_survives_the_store(table, path, fill, changes):
    job = Job.from_dict(table | changes)
    fill(job, path)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        xr.testing.assert_identical(open_surface(path).load(), job.dataset().compute())


def test_unwritten_blocks_read_as_pending_and_nan(job, path, fill):
    fill(job, path, blocks=[1])
    surface = xr.open_zarr(path)
    written = np.zeros(job.layout.shape, bool)
    written[np.ix_(*job.layout.region(1).values())] = True
    np.testing.assert_array_equal(surface.status, np.where(written, Status.OK, Status.PENDING))
    np.testing.assert_array_equal(surface.price.notnull(), written)


def test_markers_count_the_cells_and_hold_the_worst_error(job, path, fill):
    store = fill(job, path, blocks=[0, 1, 2])
    store.fail_block(3, "it broke")
    survey, surface = store.survey(), open_surface(path).load()
    assert survey.done == {0, 1, 2}
    assert survey.tally.counts[Status.OK] == (surface.status == Status.OK).sum() == 64
    assert survey.tally.worst_error == surface.error.max()
    assert survey.failed[3].reason == "it broke"
    assert survey.failed[3].tally.counts[Status.FAILED] == (surface.status == Status.FAILED).sum() == 8
    assert surface.price.isnull().sum() == 8


def test_a_store_holds_its_job(job, path, fill):
    fill(job, path, blocks=[])
    assert Job.from_dict(json.loads(open_surface(path).attrs["job"])) == job


def test_a_file_url_is_a_path(job, tmp_path, fill):
    folder = tmp_path / "my surfaces" / "a.zarr"
    fill(job, folder.as_uri())
    assert open_surface(folder).price.notnull().all()


@pytest.mark.parametrize("opener", [open_surface, Store.open])
def test_what_is_not_a_store_is_named(tmp_path, opener):
    (tmp_path / "notes.txt").write_text("mine")
    for place, words in [
        (tmp_path / "absent", "there is no store at"),
        (tmp_path, "is not an asiangrid store"),
        (tmp_path / "notes.txt", "is a file"),
        ("gs://bucket/a.zarr", "give a folder or an s3:// address"),
        ("s3://bucket", "give a bucket and a name"),
        ("", "path is empty"),
    ]:
        with pytest.raises(InputError, match=words):
            opener(place)


@pytest.mark.parametrize("opener", [open_surface, Store.open])
def test_a_later_format_is_refused(job, path, fill, opener):
    fill(job, path, blocks=[])
    root = json.loads((path / "zarr.json").read_text())
    root["attributes"]["format_version"] = 3
    (path / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(InputError, match="has store format 3, and this release reads up to 2"):
        opener(path)


@pytest.mark.parametrize("key", ["zarr.json", "strike/c.0"])
def test_damaged_metadata_is_an_error_with_a_remedy(job, path, fill, key):
    fill(job, path, blocks=[])
    (path / key).write_bytes((path / key).read_bytes()[:-5])
    with pytest.raises(DamagedStore, match="--repair"):
        open_surface(path)


def test_a_block_takes_five_inodes_as_the_plan_says(job, tmp_path, fill, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    small = job.with_layout(job.layout.dims, [1] * len(job.layout.dims))
    counts = []
    for name, each in (("few", job), ("many", small)):
        fill(each, tmp_path / name)
        counts.append(1 + len(list((tmp_path / name).rglob("*"))))
        assert inode_count(each) == counts[-1]
    assert counts[1] - counts[0] == 5 * (small.layout.block_count - job.layout.block_count)


def test_a_survey_reads_no_file(job, path, fill, monkeypatch):
    monkeypatch.setattr("asiangrid.grids.store.ledger.MARKERS_A_FOLDER", 3)
    store = fill(job, path)
    monkeypatch.setattr(Folder, "read", lambda *_: pytest.fail("a file was read"))
    survey = store.survey()
    assert sorted(store.files.names("_asiangrid/done")) == ["0", "1"]
    assert survey.done == {0, 1, 2, 3}
    assert survey.tally.counts[Status.OK] == 72
    assert survey.tally.worst_error == xr.open_zarr(path).error.max()
