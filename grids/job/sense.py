"""Warnings of values that a job allows, but that are far likelier to be in the wrong units."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

import numpy as np

from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.sense import USUAL_MULTIPLIERS, is_percentage_typed
from asiangrid.pricing.inputs.tables.units import LONGEST_OPTION
from asiangrid.pricing.inputs.values import Tenor, numbers

from .axes import Varying

Entries = Mapping[str, object]
_CASH_DIVIDENDS = "; cash dividends go in a forward_curve"

logger = logging.getLogger("asiangrid")


def warn_of_units(models: Iterable[Entries], market: Entries, contract: Entries) -> None:
    """Each table is flat, and its values may be `Varying`."""
    for message in dict.fromkeys(_doubts(models, market, contract)):
        logger.warning("%s", message)


def _doubts(models: Iterable[Entries], market: Entries, contract: Entries) -> Iterator[str]:
    for section, table in (*(("model", model) for model in models), ("market", market)):
        for key, given in table.items():
            for value in (
                value for value in _extremes(given) if is_percentage_typed(str(table.get("name")), key, value)
            ):
                remedy = f"for {value:g}% write {value / 100:g}" + _CASH_DIVIDENDS * (key == "dividend")
                yield f"{section}.{key.replace('levy_', 'levy.')} is {value:g}, which is {value:,.0%}; {remedy}"
    least, most = USUAL_MULTIPLIERS
    for value in _extremes(contract.get("strike")) if contract.get("strike_type") == "floating" else ():
        if not least <= value <= most:
            yield f"contract.strike is {value:g}, but a floating strike multiplies the average; at the money it is 1"
    maturity = contract.get("maturity")
    for value in _extremes(maturity)[-1:] if not isinstance(maturity, Tenor) else ():
        if value > LONGEST_OPTION and value.is_integer():
            yield f'contract.maturity is {value:g} years; for days write "{value:g}D"'


def _extremes(given: object) -> list[float]:
    """None for what is not made of numbers. A list is a curve, and no axis."""
    if isinstance(given, Varying | int | float | str):
        with suppress(InputError):
            values = numbers("it", given.values if isinstance(given, Varying) else given)
            return [float(np.min(values)), float(np.max(values))]
    return []
