from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asiangrid.grids.job.ranges import condensed, expand
from asiangrid.pricing import InputError
from asiangrid.pricing.inputs.values import time


@settings(derandomize=True, deadline=None)
@given(st.integers(-(10**5), 10**5), st.integers(-999, 999).filter(bool), st.integers(0, 7), st.integers(2, 150))
def test_a_range_holds_the_decimals_a_person_would_type(first, stride, places, length):
    typed = [float(Decimal(first + stride * index).scaleb(-places)) for index in range(length)]
    ends = {"start": typed[0], "stop": typed[-1]}
    by_count = expand("x", {**ends, "num": length})
    assert by_count.tolist() == typed
    assert expand("x", {**ends, "step": float(Decimal(stride).scaleb(-places))}).tolist() == typed
    assert condensed(by_count) == ({**ends, "num": length} if length > 100 else typed)


@pytest.mark.parametrize(
    ("table", "values"),
    [
        ({"start": "1M", "stop": "1Y", "step": "1M"}, [month / 12 for month in range(1, 13)]),
        ({" Start": 1 / 12, "STOP": 1, "num": 12}, [month / 12 for month in range(1, 13)]),
        ({"start": "1W", "stop": "3W", "num": 3}, [7 / 365, 14 / 365, 21 / 365]),
        ({"start": 2, "stop": 2, "num": 1}, [2]),
        ({"start": 1e-300, "stop": 3e-300, "num": 3}, [1e-300, 2e-300, 3e-300]),
    ],
)
def test_tenors_and_edges(table, values):
    assert expand("x", table, time).tolist() == values


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"start": 0, "stop": 1}, "either num or step"),
        ({"start": 0, "stop": 1, "num": 3, "step": 0.5}, "either num or step"),
        ({"start": 0, "stop": 1, "nums": 3}, "did you mean 'num'"),
        ({"start": 0, "stop": 1, "step": 0.3}, "stop at 0.9 or give num"),
        ({"start": 0, "stop": 1, "step": 0}, "positive step"),
        ({"start": 1, "stop": 0, "step": 0.5}, "negative step"),
        ({"start": 0, "stop": 1, "num": 1}, "2 or more"),
        ({"start": 0, "stop": 1, "num": 2.5}, "whole number"),
        ({"start": 0, "stop": 1, "num": 10**12}, "1,000,000"),
        ({"start": 0, "stop": 1, "step": 1e-300}, "1,000,000"),
        ({"start": 0, "stop": float("inf"), "num": 3}, "finite"),
        ({"start": "2027-01-01", "stop": "2028-01-01", "num": 3}, "list the dates"),
    ],
)
def test_bad_ranges(table, words):
    with pytest.raises(InputError, match=words):
        expand("x", table, time)
