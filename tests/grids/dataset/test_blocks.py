"""Blocks and the lazy Dataset: every price in its cell, and no more work than was asked for."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr

from asiangrid.grids import Job
from asiangrid.grids.dataset import lazy
from asiangrid.grids.dataset.blocks import begin_block, finish_block, may_simulate, price_block, simulate_block_chunk

HESTON = {"name": "heston", "v0": 0.04, "kappa": 1.5, "theta": 0.04, "xi": 0.4, "rho": -0.6}
STRIKES = {"start": 80, "stop": 120, "num": 41}
SURFACE = {"strike": STRIKES, "maturity": ["3M", "6M", "1Y"], "fixings": None, "monitoring": [12, 52]}
AXES = {
    "model": {"sigma": [0.1, 0.3, 0.2]},
    "market": {"spot": [95.0, 105.0], "rate": [0.0, 0.05]},
    "contract": {
        "option": ["put", "call"],
        "strike": [110.0, 90.0, 100.0],
        "average": ["none", "geometric"],
        "maturity": [0.5, 2.0],
        "fixings": [1, 5],
    },
}


def geometric_price(sigma, spot, rate, option, strike, average, maturity, fixings):
    times = maturity * (np.arange(1, fixings + 1) / fixings if average == "geometric" else np.ones(1))
    deviation = sigma * math.sqrt(np.minimum.outer(times, times).mean())
    forward = spot * math.exp((rate - sigma**2 / 2) * times.mean() + deviation**2 / 2)
    side, d = 1 if option == "call" else -1, math.log(forward / strike) / deviation + deviation / 2
    return side * math.exp(-rate * maturity) * (forward * ndtr(side * d) - strike * ndtr(side * (d - deviation)))


@pytest.fixture
def priced_blocks(monkeypatch):
    """The numbers of the blocks that the lazy Dataset has priced."""
    numbers = []
    monkeypatch.setattr(lazy, "price_block", lambda job, number: numbers.append(number) or price_block(job, number))
    return numbers


@settings(derandomize=True, deadline=None, max_examples=8)
@given(st.permutations(range(8)), st.lists(st.integers(1, 3), min_size=8, max_size=8))
def test_every_price_lands_in_its_cell_whatever_the_blocks(tables, order, chunks):
    job = Job.from_dict(tables(**AXES))
    job = job.with_layout([job.layout.dims[index] for index in order], chunks)
    prices = np.full(job.layout.shape, np.nan)
    for number in range(job.layout.block_count):
        prices[np.ix_(*job.layout.region(number).values())] = price_block(job, number)["price"]
    cells = itertools.product(*(job.layout.labels[dim].tolist() for dim in job.layout.dims))
    expected = [geometric_price(**dict(zip(job.layout.dims, cell, strict=True))) for cell in cells]
    np.testing.assert_allclose(prices.ravel(), expected, atol=1e-6)


def test_a_job_without_axes_is_one_cell(tables):
    job = Job.from_dict(tables())
    assert (job.layout.block_count, job.layout.describe(0)) == (1, "the only cell")
    expected = geometric_price(0.2, 100, 0.05, "call", 100, "geometric", 1, 4)
    assert job.dataset().compute().price.item() == pytest.approx(expected, abs=1e-6)


def test_invalid_cells_stop_nothing(tables):
    result = Job.from_dict(tables(model={"sigma": [-0.1, 0.2]}, contract={"start": [0, 2]})).dataset().compute()
    assert result.status.values.tolist() == [[3, 3], [1, 3]]
    assert np.isnan(result.price).values.tolist() == [[True, True], [False, True]]


@pytest.mark.parametrize("sets", [2, 600], ids=["few blocks", "many blocks"])
def test_a_selection_prices_only_its_own_blocks_and_each_once(tables, priced_blocks, sets):
    job = Job.from_dict(tables(model={"sigma": {"start": 0.1, "stop": 0.2, "num": sets}}, contract=SURFACE))
    job = job.with_layout(job.layout.dims, (1, *job.layout.chunks[1:]))
    result = job.dataset().sel(maturity=1.0, sigma=0.2).compute()
    assert priced_blocks == [job.layout.block_count - 1]
    assert job.layout.describe(priced_blocks[0]) == "sigma 0.2, strike 80 to 120, maturity 1, monitoring 12 to 52"
    expected = geometric_price(0.2, 100, 0.05, "call", 90, "geometric", 1, 52)
    assert result.price.sel(strike=90, monitoring=52).item() == pytest.approx(expected, abs=1e-6)


def test_a_hundred_million_cells_are_described_without_writing_out_tasks(tables):
    model = {**HESTON, "xi": {"start": 0.1, "stop": 1, "num": 901}, "rho": {"start": -0.9, "stop": 0, "num": 901}}
    result = Job.from_dict(tables(model=model, contract=SURFACE)).dataset()
    assert result.price.size > 10**8
    assert sum(len(layer) for layer in result.price.data.dask.layers.values() if layer.is_materialized()) == 1
    assert result.sel(rho=-0.3, xi=0.39).price.shape == (41, 3, 2)


@pytest.mark.parametrize(
    ("model", "average", "together", "apart"),
    [
        (HESTON, "geometric", ["strike", "option"], ["maturity"]),
        ({}, "arithmetic", ["strike", "option", "maturity"], []),
        (HESTON, ["geometric", "arithmetic"], ["strike", "option", "maturity", "monitoring"], ["average"]),
    ],
    ids=["transform", "recursion", "simulation"],
)
def test_a_block_keeps_together_what_shares_work(tables, model, average, together, apart):
    contract = {**SURFACE, "option": ["call", "put"], "average": average}
    layout = Job.from_dict(tables(model=model, contract=contract, numerics={"control": "lower_bound"})).layout
    counts, chunks = (dict(zip(layout.dims, values, strict=True)) for values in (layout.block_counts, layout.chunks))
    assert all(counts[dim] == 1 for dim in together)
    assert all(chunks[dim] == 1 for dim in apart)


@pytest.mark.parametrize("sets", [50_000, 10**6])
def test_a_sweep_makes_enough_blocks_of_many_sets_and_little_memory(tables, sets):
    model = {**HESTON, "xi": {"start": 0.1, "stop": 1, "num": sets}}
    layout = Job.from_dict(tables(model=model, contract={"strike": STRIKES})).layout
    assert layout.block_count >= 4
    assert layout.chunks[0] >= 500
    assert math.prod(layout.chunks) <= 300_000


def test_path_chunks_are_tasks_and_change_no_bit(tables):
    contract = {"average": ["geometric", "arithmetic"], "strike": [90, 110], "fixings": 50}
    job = Job.from_dict(tables(model={**HESTON, "xi": [0.3, 0.4]}, contract=contract, numerics={"paths": 300_000}))
    job = job.with_layout(job.layout.dims, (2, 1, 2))
    assert [may_simulate(job, number) for number in (0, 1)] == [False, True]
    whole = price_block(job, 1)
    pending = begin_block(job, 1)
    assert pending.chunks > 1
    staged = finish_block(pending, [simulate_block_chunk(pending, index) for index in range(pending.chunks)])
    described = job.dataset().sel(average=["arithmetic"])
    assert sum(key[0].startswith("paths-") for key in described.price.data.dask) > 8
    computed = described.compute(scheduler="threads")
    assert (whole["method"] == 4).all()
    for name, values in whole.items():
        np.testing.assert_array_equal(staged[name], values)
        np.testing.assert_array_equal(computed[name], values)
