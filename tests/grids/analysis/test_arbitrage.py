import pytest
import xarray as xr

from asiangrid.grids.analysis import pieces
from asiangrid.pricing.codes import Method

CONTRACT = {"average": ["geometric", "arithmetic"], "option": ["call", "put"], "strike": [120, 80, 90, 100, 104]}


@pytest.fixture(scope="module")
def surface(priced):
    return priced(contract={**CONTRACT, "maturity": [0.5, 1.0]})


def planted(surface, change, **cell):
    surface = surface.copy(deep=True)
    surface["price"].loc[{"maturity": 1.0, **cell}] += change
    return surface


def test_true_prices_pass_every_check(surface):
    findings = surface.asiangrid.arbitrage()
    assert findings.empty
    assert findings.attrs["tested"] == dict.fromkeys(findings.attrs["found"], 40) | {"convex": 24}


@pytest.mark.parametrize(
    "changes",
    [
        {"contract": {**CONTRACT, "strike_type": "floating", "strike": [0.9, 1, 1.05, 1.2]}},
        {"contract": {**CONTRACT, "strike": [10, 40, 60, 100, 150], "past_fixings": [90, 120, 130], "payment": 2}},
        {"contract": {**CONTRACT, "underlying": "future", "delivery": 2}, "market": {"rate": [-0.02, 0.3]}},
        {"contract": CONTRACT, "numerics": {"method": "monte_carlo", "control": "none", "paths": 2000}},
        {
            "contract": {**CONTRACT, "strike": list(range(40, 200))},
            "numerics": {"method": "monte_carlo", "paths": 2000},
        },
        {"contract": CONTRACT, "model": {"sigma": [0.0, 1e-3, 2.0]}},
        {"contract": CONTRACT, "market": {"forward_curve": [[0.5, 80], [1.0, 130]]}},
        {
            "model": {
                "name": "square_root_jump",
                "kappa": 1.5,
                "theta": 80,
                "sigma": 3,
                "intensity": 2,
                "jump_mean": 5,
            },
            "contract": {**CONTRACT, "average": "arithmetic", "strike_type": "spread", "strike": [-20, 0, 5, 20]},
        },
    ],
)
def test_other_contracts_raise_no_false_alarm(priced, changes):
    findings = priced(**changes).asiangrid.arbitrage()
    assert findings.empty
    assert findings.attrs["tested"]["parity"] > 0


@pytest.mark.parametrize(
    ("check", "change", "option", "strike"),
    [
        ("bounds", -0.5, "call", 80),
        ("bounds", -0.5, "put", 80),
        ("bounds", 100, "call", 100),
        ("monotone", 5, "call", 120),
        ("monotone", 4, "put", 104),
        ("convex", 1, "call", 100),
        ("parity", 1e-4, "put", 90),
        ("arithmetic_geometric", -0.3, "call", 100),
        ("arithmetic_geometric", 0.3, "put", 100),
    ],
)
def test_a_planted_violation_is_found_in_its_cell(surface, check, change, option, strike):
    cell = {"average": "arithmetic", "option": option, "strike": strike}
    wrong = planted(surface, change, **cell)
    # No check but parity needs the other side.
    findings = (wrong if check == "parity" else wrong.sel(option=option)).asiangrid.arbitrage()
    assert {"check": check, **cell} in findings[["check", *cell]].to_dict("records")
    assert (findings.maturity == 1.0).all()
    assert (findings.breach > findings.allowed).all()


def test_a_cell_is_allowed_its_error_and_a_simulated_one_five(surface):
    wrong = planted(surface, 0.01, average="geometric", option="call", strike=90)

    def findings(error, method):
        changes = {"error": xr.full_like(wrong.error, error), "method": xr.full_like(wrong.method, method)}
        return len(wrong.assign(changes).asiangrid.arbitrage())

    assert (findings(0.004, Method.COS), findings(0.006, Method.COS)) == (2, 0)
    assert (findings(0.0009, Method.MONTE_CARLO), findings(0.0011, Method.MONTE_CARLO)) == (2, 0)


def test_findings_do_not_depend_on_chunks_and_are_counted_beyond_the_limit(surface, monkeypatch):
    wrong = planted(surface, 1.0, strike=100)
    whole = wrong.asiangrid.arbitrage()
    monkeypatch.setattr(pieces, "PIECE_CELLS", 1)
    cut = wrong.chunk(2).chunk(maturity=1).asiangrid.arbitrage(limit=2)
    assert len(whole) > 2
    assert cut.attrs == whole.attrs
    assert cut.breach.tolist() == whole.breach.tolist()[:2]


def test_a_half_finished_store_is_checked_where_it_has_prices(unfinished):
    surface = xr.open_zarr(unfinished)
    findings = surface.asiangrid.arbitrage()
    assert findings.empty
    assert 0 < findings.attrs["tested"]["bounds"] == surface.price.count() < surface.price.size
