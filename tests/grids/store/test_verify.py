import shutil

import numpy as np
import pytest
import xarray as xr

from asiangrid.grids.store import open_surface
from asiangrid.grids.store.paths import SavedPaths
from asiangrid.grids.store.store import Store
from asiangrid.grids.store.verify import find_damage, repair
from asiangrid.pricing.codes import Status


def flip(file, bit=100):
    data = bytearray(file.read_bytes())
    data[bit // 8] ^= 1 << bit % 8
    file.write_bytes(data)


HARMS = {
    "flipped": flip,
    "truncated": lambda file: file.write_bytes(file.read_bytes()[:-7]),
    "emptied": lambda file: file.write_bytes(b""),
    "missing": lambda file: file.unlink(),
}


@pytest.mark.parametrize("variable", ["price", "status"])
@pytest.mark.parametrize("harm", HARMS)
def test_a_damaged_chunk_is_found_and_only_its_block_is_undone(job, path, fill, snapshot, variable, harm):
    store = fill(job, path)
    before = snapshot(path)
    key = store.header.chunk_key(variable, 2)
    HARMS[harm](path / key)

    damage = find_damage(store)
    assert list(damage.blocks) == [2]
    assert key in damage.blocks[2]
    repair(store, damage)
    assert store.survey().done == {0, 1, 3}
    surface = open_surface(path)
    assert (surface.status[{dim: list(part) for dim, part in job.layout.region(2).items()}] == Status.PENDING).all()
    assert surface.price[{dim: list(part) for dim, part in job.layout.region(2).items()}].isnull().all()
    fill(job, path)
    assert snapshot(path) == before


def test_no_flipped_bit_in_any_file_goes_unseen(job, path, fill):
    fill(job, path)
    generator = np.random.default_rng(0)
    files = sorted(file for file in path.rglob("*") if file.is_file() and file != path / "_asiangrid/zarr.json")
    for file in files:
        intact = file.read_bytes()
        flip(file, generator.integers(8 * len(intact)))
        assert find_damage(Store.open(path)), file
        file.write_bytes(intact)
    assert not find_damage(Store.open(path))


def test_plain_xarray_refuses_a_flipped_bit(job, path, fill):
    flip(path / fill(job, path).header.chunk_key("price", 0), bit=300)
    with pytest.raises(ValueError, match="checksum"):
        xr.open_zarr(path).price.load()


def test_an_intact_chunk_of_another_block_is_found(job, path, fill):
    store = fill(job, path)
    shutil.copy(path / store.header.chunk_key("price", 0), path / store.header.chunk_key("price", 1))
    assert list(find_damage(store).blocks) == [1]


def test_a_status_without_its_price_is_found_even_with_no_marker(job, path, fill):
    store = fill(job, path)
    next(path.glob("_asiangrid/done/0/1_*")).unlink()
    assert not find_damage(store)
    assert find_damage(store).unvouched == (1,)
    (path / store.header.chunk_key("price", 1)).unlink()
    assert list(find_damage(store).blocks) == [1]


@pytest.mark.parametrize(
    "key", ["zarr.json", "price/zarr.json", "strike/c.0", "spot/c", "_asiangrid/header", "_asiangrid/coordinates"]
)
def test_metadata_and_coordinates_are_restored_without_losing_a_price(job, path, fill, snapshot, key):
    fill(job, path)
    before = snapshot(path)
    HARMS["truncated"](path / key)
    store = Store.open(path)
    damage = find_damage(store)
    assert [fault.split()[0] for fault in damage.metadata] == [key]
    repair(store, damage)
    assert snapshot(path) == before


def test_path_chunks_that_are_damaged_or_of_another_simulation_count_as_missing(job, path, fill):
    files = fill(job, path, blocks=[]).files
    saved = SavedPaths(files, 0, "abc")
    for index in (0, 1, 3):
        saved.save(index, np.array([index, np.pi]))
    flip(path / "_asiangrid/paths/0/abc-1")
    assert saved.missing(4) == [1, 2]
    assert saved.load(3).tolist() == [3, np.pi]
    assert SavedPaths(files, 0, "other").missing(2) == [0, 1]
