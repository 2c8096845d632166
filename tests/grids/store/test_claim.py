import itertools
import shutil

import pytest
import xarray as xr

from asiangrid.grids import Job
from asiangrid.grids.store import claim as claim_module
from asiangrid.grids.store import open_surface
from asiangrid.grids.store.claim import claim
from asiangrid.grids.store.files import Folder
from asiangrid.grids.store.verify import find_damage
from asiangrid.pricing import InputError
from asiangrid.pricing.codes import Status


def test_another_job_is_refused_with_the_keys_that_differ(table, job, path, fill, snapshot):
    fill(job, path, blocks=[0])
    before = snapshot(path)
    table["market"]["rate"] = 0.04
    table["numerics"] = {"seed": 7}
    with pytest.raises(InputError, match="different job") as refusal:
        fill(Job.from_dict(table), path)
    assert str(refusal.value).splitlines()[1:] == [
        "  market.rate: 0.05 in the store, 0.04 in the job",
        "  numerics.seed: 0 in the store, 7 in the job",
    ]
    assert snapshot(path) == before


def test_a_resumed_store_keeps_its_own_blocks_and_order_of_axes(table, job, path, fill):
    fill(job, path, blocks=[0, 3])
    table["contract"] = dict(reversed(table["contract"].items()))
    same = Job.from_dict(table | {"cluster": {"workers": 3}})
    assert (same.layout.dims, same.layout.block_count) != (job.layout.dims, job.layout.block_count)
    fill(same, path)
    xr.testing.assert_identical(open_surface(path).load(), job.dataset().compute())


@pytest.mark.parametrize("overwrite", [False, True])
def test_another_folder_is_never_touched(job, path, fill, snapshot, overwrite):
    xr.Dataset({"price": ("x", [1.0])}).to_zarr(path, consolidated=False)
    before = snapshot(path)
    with pytest.raises(InputError, match="is not an asiangrid store"):
        fill(job, path, overwrite=overwrite)
    assert snapshot(path) == before


def test_overwriting_replaces_the_arrays_and_keeps_the_users_files(table, job, path, fill):
    fill(Job.from_dict(table | {"output": {"variables": ["delta"]}}), path)
    (path / "report.html").write_text("mine")
    fill(job, path / "inner.zarr")
    store = fill(job, path, blocks=[], overwrite=True)
    assert not store.survey().done
    assert not (path / "delta").exists()
    assert open_surface(path).price.isnull().all()
    assert (path / "report.html").read_text() == "mine"
    assert open_surface(path / "inner.zarr").price.notnull().all()


def test_a_claim_that_is_not_used_destroys_nothing_and_leaves_nothing(table, job, path, fill):
    with claim(job, path):
        pass
    assert not path.exists()
    fill(job, path)
    with claim(Job.from_dict(table), path, overwrite=True):
        pass
    assert open_surface(path).price.notnull().all()


class Crash(BaseException):
    pass


@pytest.mark.parametrize("overwrite", [False, True], ids=["creating", "overwriting"])
def test_a_crash_before_any_file_operation_leaves_an_honest_store_that_resumes(
    table, tmp_path, fill, snapshot, monkeypatch, overwrite
):
    table["contract"] = {"average": "none", "strike": [90, 100], "maturity": 1}
    old = Job.from_dict(table | {"market": {"spot": 50}})
    job = Job.from_dict(table)
    fill(old, tmp_path / "old")
    fill(job, tmp_path / "undisturbed")
    expected = {key: data for key, data in snapshot(tmp_path / "undisturbed").items() if data}
    skeleton = claim_module.skeleton(job)
    monkeypatch.setattr(claim_module, "skeleton", lambda *_: skeleton)
    monkeypatch.setattr("os.fsync", lambda _: None)

    def failing(operation, fuse):
        def fail(self, key, *data):
            if "claims" not in key and next(fuse) == 0:
                raise Crash
            operation(self, key, *data)

        return fail

    for survived in itertools.count():
        path = tmp_path / str(survived)
        if overwrite:
            shutil.copytree(tmp_path / "old", path)
        with monkeypatch.context() as patch:
            fuse = itertools.count(survived, -1)
            for name in ("write", "delete", "delete_folder"):
                patch.setattr(Folder, name, failing(getattr(Folder, name), fuse))
            try:
                fill(job, path, overwrite=overwrite)
                break
            except Crash:
                pass
        if (path / "zarr.json").exists():
            surface = xr.open_zarr(path, chunks=None)
            assert not ((surface.status == Status.OK) & (surface.price + surface.error).isnull()).any()
        try:
            store = fill(job, path)
        except InputError:  # it still holds the old job
            assert overwrite
            store = fill(job, path, overwrite=True)
        assert {key: data for key, data in snapshot(path).items() if data} == expected
        assert not find_damage(store)
    assert survived > len(skeleton)
