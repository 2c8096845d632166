import pytest


@pytest.fixture(scope="session")
def tables():
    """Make the tables of a small Black-Scholes job, with some keys changed. None removes a key or a table."""

    def make(**changes):
        job = {
            "model": {"name": "black_scholes", "sigma": 0.2},
            "market": {"spot": 100.0, "rate": 0.05},
            "contract": {"average": "geometric", "strike": 100.0, "maturity": 1.0, "fixings": 4},
        }
        for name, table in changes.items():
            replaces = table is None or "name" in table
            job[name] = table if replaces else {**job.get(name, {}), **table}
        return {name: table for name, table in job.items() if table is not None}

    return make
