"""Scenarios: parameter sets that move together, one a row of a file."""

import logging
import re
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from asiangrid.pricing.inputs.errors import InputError, suggest
from asiangrid.pricing.inputs.tables import read_table
from asiangrid.pricing.inputs.tables.hints import column_flag, ignore_flag
from asiangrid.pricing.inputs.tables.table import name_parser
from asiangrid.pricing.inputs.values import choice, numbers, shown

from .axes import Values, check_distinct, check_length, is_axis, listed, packed
from .jobfile import keyed, located

logger = logging.getLogger(__name__)

LABEL = "scenario"
_LABELS = "scenarios scenario_name scenario_id | name label case id"
_SUMMARY = re.compile(r"(?:grand |sub ?)?totals?:?|sum|average|mean", re.IGNORECASE)
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d\s.,']*(e[-+]?\d+)?\s*%?")
Choices = Mapping[str, tuple[str, ...]]


def parameter_values(place: str, source: object, names: tuple[str, ...] | None) -> Values:
    """A list or a range of numbers, or of `names` if the parameter is a choice."""
    values = listed(place, source)
    return numbers(place, values) if names is None else packed([choice(place, value, names) for value in values])


def read_scenarios(
    place: str, source: object, folder: Path, parameters: Collection[str], choices: Choices
) -> dict[str, Values]:
    """The labels and the parameter columns, from a file or from a table of lists as a store keeps them."""
    source = located(source, folder)
    if isinstance(source, Path):
        place, columns = str(source), _from_file(source, parameters, choices)
    elif isinstance(source, Mapping):
        columns = _from_lists(place, source, parameters, choices)
    else:
        raise InputError(f"{place} is {shown(source)}; give the path of a CSV file, with one parameter set a row")
    if len(columns) == 1:
        raise InputError(f"{place} has no parameter; add a column for some of {', '.join((*parameters, *choices))}")
    check_distinct(f"the column {LABEL} of {place}", columns[LABEL])
    return {key: columns[key] for key in (LABEL, *parameters, *choices) if key in columns}


def _from_file(path: Path, parameters: Collection[str], choices: Choices) -> dict[str, Values]:
    known = [LABEL, *parameters, *choices]
    table = read_table(path, {LABEL: _LABELS} | dict.fromkeys(known[1:], ""))
    names = {name for valid in choices.values() for name in valid}
    for column in table.unknown:
        # Ignoring such a column could hide a misspelt parameter that has a default, or a value in [model].
        header = table.header(column)
        cells = {str(cell).lower() for cell in table.raw(column)}
        if get_close_matches(column, known) or cells & names or any(map(_NUMBER.fullmatch, cells)):
            remedy = f"{suggest(column, known)} (give {column_flag('KEY', header)}, or {ignore_flag(header)})"
            raise InputError(f"{path} has the unknown column {shown(column)}; {remedy}")
        logger.warning("%s: the column %s holds notes and no parameter, so it is ignored", path, shown(column))
    check_length(str(path), len(table))
    labels = table.texts(LABEL)
    if "" in labels:
        raise table.error(labels.index(""), LABEL, "give every row a label")
    table.announce()
    for row in (row for row, label in enumerate(labels) if _SUMMARY.fullmatch(label)):
        logger.warning(
            "%s: %r is priced as a scenario; remove the row if it sums up others", table.place(row), labels[row]
        )
    columns = {LABEL: packed(labels)} | {key: table.numbers(key) for key in parameters if key in table}
    for key, valid in choices.items():
        if key in table:
            columns[key] = packed(table.parse(key, name_parser({name: name for name in valid})))
    return columns


def _from_lists(place: str, source: object, parameters: Collection[str], choices: Choices) -> dict[str, Values]:
    given = keyed(place, source, [LABEL, *parameters, *choices])
    if LABEL not in given:
        raise InputError(f"{place} has no key {LABEL}; add a list of labels, one for each parameter set")
    columns = {}
    for key, items in given.items():
        if not is_axis(items) or (key == LABEL and isinstance(items, Mapping)):
            raise InputError(f"{place}.{key} is {shown(items)}; give a list, with one value for each scenario")
        if key == LABEL:
            listed(f"{place}.{key}", items)  # for its checks
            columns[key] = np.array([str(label).strip() for label in items], dtype=object)
        else:
            columns[key] = parameter_values(f"{place}.{key}", items, choices.get(key))
    for key, values in columns.items():
        if values.size != columns[LABEL].size:
            raise InputError(
                f"{place}.{key} has {values.size} values; give one for each of {columns[LABEL].size} labels"
            )
    return columns
