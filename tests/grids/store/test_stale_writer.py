"""A writer that freezes, and wakes when the store is another job's."""

import itertools
import shutil
from pathlib import Path

import pytest
import xarray as xr

from asiangrid.grids import Job
from asiangrid.grids.dataset.blocks import price_block
from asiangrid.grids.store.claim import claim
from asiangrid.grids.store.lease import CLAIMS, ClaimLost, held_by, lease
from asiangrid.grids.store.store import Store
from asiangrid.grids.store.verify import find_damage, repair


@pytest.fixture
def jobs(table, monkeypatch):
    """Two jobs of one shape and one block, with other prices and other strikes."""
    monkeypatch.setattr("os.fsync", lambda _: None)
    european = {"average": "none", "maturity": 1}
    return [Job.from_dict(table | {"contract": european | {"strike": strikes}}) for strikes in ([90, 99], [70, 80])]


def contents(folder):
    return {str(file.relative_to(folder)): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.mark.parametrize("frozen_at", range(5), ids=["method", "error", "price", "status", "marker"])
@pytest.mark.parametrize("priced", [[], [0]], ids=["pending", "done"])
def test_in_a_folder_a_write_fails_even_after_its_check(jobs, tmp_path, fill, monkeypatch, frozen_at, priced):
    old, new = jobs
    monkeypatch.setattr("asiangrid.grids.store.lease.HEARTBEAT_SECONDS", 3600)
    fill(new, tmp_path / "undisturbed", priced)
    renames, rename = itertools.count(), Path.replace

    def freeze(draft, target):
        if next(renames) == frozen_at:
            shutil.rmtree(tmp_path / "store" / CLAIMS)  # as when the claim has expired
            fill(new, tmp_path / "store", priced, overwrite=True)
        return rename(draft, target)

    with claim(old, tmp_path / "store") as held:
        store = held.prepare()
        monkeypatch.setattr(Path, "replace", freeze)
        with pytest.raises(ClaimLost):
            store.write_block(0, price_block(old, 0))
        for change in (lambda: store.undo_block(0), lambda: store.fail_block(0, "late"), held.prepare):
            with pytest.raises(ClaimLost):
                change()
    assert contents(tmp_path / "store") == contents(tmp_path / "undisturbed")


def test_a_late_heartbeat_does_not_bring_a_claim_back(jobs, path, fill, monkeypatch):
    monkeypatch.setattr("asiangrid.grids.store.lease.HEARTBEAT_SECONDS", 3600)
    files, rename = fill(jobs[0], path).files, Path.replace

    def freeze(draft, target):
        monkeypatch.setattr(Path, "replace", rename)
        shutil.rmtree(path / CLAIMS)
        fill(jobs[1], path, overwrite=True)
        return rename(draft, target)

    with lease(files) as token:
        monkeypatch.setattr(Path, "replace", freeze)
        with pytest.raises(ClaimLost):
            held_by(files, token).rewrite(f"{CLAIMS}/{token}", b"{}")
        assert files.names(CLAIMS) == []


@pytest.mark.parametrize("priced", [[], [0]], ids=["pending", "done"])
def test_whichever_files_get_past_the_fence_the_store_does_not_verify_and_is_mended(jobs, tmp_path, fill, priced):
    """As on a service that ignores the conditions of a write."""
    old, new = jobs
    fill(old, tmp_path / "old")
    fill(new, tmp_path / "right")
    fill(new, tmp_path / "start", priced)
    stale, right = contents(tmp_path / "old"), xr.open_zarr(tmp_path / "right", chunks=None).load()
    block = [key for key in stale if key.split("/")[0] in ("error", "price", "status") and "zarr.json" not in key]
    block += [key for key in stale if "/done/" in key]
    subsets = [keys for size in range(1, len(block) + 1) for keys in itertools.combinations(block, size)]
    for number, keys in enumerate([*subsets, ["strike/c.0"], ["strike/c.0", "_asiangrid/coordinates"]]):
        path = shutil.copytree(tmp_path / "start", tmp_path / str(number))
        store = Store.open(path)
        for key in keys:
            store.files.write(key, stale[key])
        damage, surface = find_damage(store), xr.open_zarr(path, chunks=None).load()
        if not damage and not damage.unvouched:
            assert surface.strike.equals(right.strike), keys
            assert not ((surface.status == 1) & (surface.price != right.price)).any(), keys
        assert store.survey().done == set(priced)
        repair(store, damage)
        fill(new, path)
        assert contents(tmp_path / "right").items() <= contents(path).items(), keys
