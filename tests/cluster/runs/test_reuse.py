"""`--reuse`, on real workers."""

import pytest
import xarray as xr

from asiangrid.cluster import run
from asiangrid.grids import Job
from asiangrid.grids.dataset.blocks import price_block
from asiangrid.grids.store.claim import claim
from asiangrid.pricing import InputError


@pytest.fixture
def old(tmp_path):
    return tmp_path / "old.zarr"


def contents(folder):
    return {file: (file.stat().st_mtime_ns, file.is_file() and file.read_bytes()) for file in folder.rglob("*")}


def test_old_cells_are_copied_bit_for_bit_and_only_the_rest_is_priced(table, job, job_file, old, store, client, cli):
    with claim(job, old) as held:  # with prices that no pricing would give
        marked = held.prepare()
        for block in range(6):
            values = price_block(job, block)
            marked.write_block(block, values | {"price": values["price"] + 1000})
    (old / "error/c.5.0").write_bytes(b"rubbish")
    before = contents(old)
    table["contract"] |= {"strike": [90, 95, 100, 110], "maturity": [0.5, 1, 2, 3, 4, 5, 6]}

    assert "reused    18 of 28 cells (64%)" in cli("plan", job_file(table), "--reuse", old).out
    result = cli("run", job_file(table), "--out", store, "--reuse", old, "--scheduler", client.scheduler.address)
    assert result.status == 0
    assert "reused 15 cells" in result.err
    assert "are damaged, so their cells were priced again" in result.err
    assert contents(old) == before
    assert cli("verify", store).status == 0

    new, fresh = xr.open_zarr(store).load(), Job.from_dict(table).dataset().compute()
    kept = {"strike": [90, 100, 110], "maturity": [1, 2, 3, 4, 5]}
    xr.testing.assert_equal(new.sel(kept), xr.open_zarr(old).sel(kept).load())
    assert (new.price > 1000).sum() == 15
    xr.testing.assert_allclose(new.price % 1000, fresh.price, atol=1e-6)


def test_the_gaps_of_a_simulation_are_shared_out_as_path_chunks(table, old, store, client, sabotage):
    table["contract"] |= {"average": "arithmetic", "maturity": 1, "fixings": 50, "strike": [90, 110]}
    table["numerics"] = {"method": "monte_carlo", "paths": 2_000_000}
    earlier = run(Job.from_dict(table), old, client=client).load()
    sabotage.reset()
    table["contract"]["strike"] = [90, 100, 110]
    new = run(Job.from_dict(table), store, client=client, reuse=old).load()
    assert len(sabotage.numbers()) > 1
    xr.testing.assert_equal(new.sel(strike=[90, 110]), earlier)
    table["numerics"] = {"method": "recursion"}
    exact = Job.from_dict(table).dataset().price.sel(strike=100)
    assert abs(new.price.sel(strike=100) - exact) < 5 * new.error.sel(strike=100)


def test_what_cannot_be_reused_is_refused_before_anything_is_written(job, old, store):
    for reuse, words in [(old, "there is no store at"), (store, "both written and reused"), (True, "reuse is true")]:
        with pytest.raises(InputError, match=f"(?i){words}"):
            run(job, store, reuse=reuse)
    assert not store.exists()
