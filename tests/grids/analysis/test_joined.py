"""xarray keeps the first job of the results that it joins. The accessor must be right, or refuse."""

import numpy as np
import pytest
import xarray as xr

from asiangrid.grids import Job
from asiangrid.pricing import InputError

STALE = "no longer matches its job.*each result"
MONDAY = {"spot": 70, "valuation_date": "2027-03-15", "forward_curve": [[0.5, 71], [1, 72]]}
CONTRACT = {"strike": [65, 70, 75], "maturity": [0.5, 1], "fixings": 12, "past_fixings": [70, 71]}
CHANGES = {
    "date and curve": {"market": {"valuation_date": "2027-03-16", "forward_curve": [[0.5, 69], [1, 68]]}},
    "curve": {"market": {"forward_curve": [[0.5, 71.1], [1, 72.1]]}},
    "past fixings": {"contract": {"past_fixings": [70, 72]}},
    "weights": {"contract": {"weights": [2] * 7 + [1] * 7}},
    "parameter": {"model": {"sigma": 0.21}},
    "spot": {"market": {"spot": 70.5}},
}


def join(surfaces, dim):
    return xr.concat(surfaces, dim, coords="different", compat="equals", data_vars="all", join="outer")


@pytest.fixture(scope="module")
def day(priced):
    def make(market=(), contract=(), **others):
        return priced(market=MONDAY | dict(market), contract=CONTRACT | dict(contract), **others)

    return make


@pytest.fixture(scope="module")
def monday(day):
    return day()


@pytest.mark.parametrize("change", CHANGES)
def test_a_joined_day_is_right_or_refused(monday, day, change):
    tuesday = day(**CHANGES[change])
    both = join([monday, tuesday], "day")
    np.testing.assert_allclose(both.isel(day=0).asiangrid.implied_vol(), 0.2, atol=1e-6)
    halves = [monday.isel(maturity=[0]), tuesday.isel(maturity=[1])]
    mixed = join(halves, "maturity")
    for surface in (both, both.isel(day=1), mixed, mixed.chunk(maturity=1)):
        with pytest.raises(InputError, match=STALE):
            surface.asiangrid.implied_vol().compute()


@pytest.mark.parametrize(
    "use",
    [
        lambda tools, folder: tools.arbitrage(),
        lambda tools, folder: tools.plot("density"),
        lambda tools, folder: tools.plot("smile"),
        lambda tools, folder: tools.report(folder / "page.html"),
        lambda tools, folder: tools.sensitivity("strike", "implied_vol"),
    ],
)
def test_all_that_rests_on_the_job_refuses_another_days_curve(monday, day, use, tmp_path):
    with pytest.raises(InputError, match=STALE):
        use(join([monday, day(**CHANGES["curve"])], "day").isel(day=1).asiangrid, tmp_path)


def test_changed_labels_and_prices_are_refused(monday, day):
    other = day(**CHANGES["curve"])
    halves = [monday.isel(strike=[0, 1]), other.isel(strike=[2])]
    for surface in (
        monday.assign_coords(spot=71.0),
        monday.assign_coords(option="put"),
        monday.assign_coords(maturity=[1.0, 0.5]),
        monday.assign(price=1000 * monday.price),
        (monday + other).assign_attrs(monday.attrs),
        xr.merge(halves, join="outer", compat="no_conflicts"),
        xr.combine_by_coords(halves, combine_attrs="override"),
    ):
        with pytest.raises(InputError, match=STALE):
            surface.asiangrid.implied_vol()
    with pytest.raises(InputError, match="squeeze"):
        monday.expand_dims("valuation_date").asiangrid.implied_vol()


def test_one_result_may_be_cut_up_and_joined_again(monday, day):
    again = join([monday.isel(maturity=1), monday.isel(maturity=0)], "maturity")
    dated = monday.assign_coords(valuation_date=np.datetime64("2027-03-15", "ns"), desk="oil")
    for surface in (again, again.chunk(maturity=1), dated, monday.drop_vars("spot")):
        np.testing.assert_allclose(surface.asiangrid.implied_vol(), 0.2, atol=1e-6)
    simulated = day(contract={"average": "arithmetic"}, numerics={"method": "monte_carlo", "paths": 5000})
    np.testing.assert_allclose(simulated.asiangrid.implied_vol(), 0.2, atol=2e-3)


def test_what_needs_no_job_works_across_days(monday, day, tmp_path):
    tuesday = day(**CHANGES["date and curve"])
    both = join([monday, tuesday], "valuation_date")
    moves = both.asiangrid.compare(along="valuation_date").price.isel(valuation_date=1)
    np.testing.assert_array_equal(moves, tuesday.price.values - monday.price.values)
    both.asiangrid.export(tmp_path / "both.csv")
    assert (tmp_path / "both.csv").read_text().count("2027-03-16") == tuesday.price.size


def test_joined_stores_are_refused_by_their_labels(tables, stored):
    markets = (MONDAY, MONDAY | CHANGES["date and curve"]["market"])
    stores = [xr.open_zarr(stored(Job.from_dict(tables(market=it, contract=CONTRACT)))) for it in markets]
    tuesday = join(stores, "valuation_date").sel(valuation_date="2027-03-16")
    with pytest.raises(InputError, match="valuation_date = '2027-03-16', and its job has '2027-03-15'"):
        tuesday.asiangrid.implied_vol()
    np.testing.assert_allclose(stores[1].asiangrid.implied_vol(), 0.2, atol=1e-6)
