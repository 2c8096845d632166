"""A slice of `make stress`, and the references that it rests on."""

import numpy as np
import pytest

from benchmarks.stress import alone
from benchmarks.stress.checks import FAMILIES, check
from benchmarks.stress.references import reference_for, simulated
from benchmarks.stress.trades import draw_trade

ROUND = sum(family.share for family in FAMILIES)


@pytest.mark.parametrize("turn", range(6))
def test_a_round_of_cases_has_no_fault(turn):
    outcomes = [check(number) for number in range(turn * ROUND, (turn + 1) * ROUND)]
    assert [outcome for outcome in outcomes if outcome.faults] == []


def test_the_inversion_agrees_with_the_paths():
    compared = 0
    for number in range(60):
        trade = draw_trade(number, "jumps")
        if (reference := reference_for(trade)) and (paths := simulated(trade, number)):
            compared += 1
            assert np.all(abs(reference.value(trade) - paths.price) <= paths.price_margin)
    assert compared > 5


@pytest.mark.parametrize(("variable", "factor"), [("price", 1.00001), ("delta", 1.003), ("gamma", 1.003)])
def test_a_small_miss_is_a_fault(monkeypatch, variable, factor):
    honest = alone.quote_of

    def spoiled(trade):
        quote = honest(trade)
        if hasattr(quote, variable):
            setattr(quote, variable, factor * getattr(quote, variable))
        return quote

    monkeypatch.setattr(alone, "quote_of", spoiled)
    assert {fault.kind.split()[0] for fault in check(1).faults} == {variable}
