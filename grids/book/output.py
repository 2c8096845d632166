"""Writing a valued book: the user's columns and rows as they were, then the results."""

import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from asiangrid.pricing.codes import Method, Status
from asiangrid.pricing.inputs.tables import Table, write_table
from asiangrid.pricing.inputs.tables.sheets import Cell

from ..job.grid import RESULTS
from .lookup import LABEL
from .valuation import Valuation

# Without leading zeros and short enough for a float, so that no identifier is changed.
_PLAIN_NUMBER = re.compile(r"-?(?:0|[1-9]\d{0,8})(?:\.\d{1,6})?", re.ASCII)
_log = logging.getLogger(__name__)


def write_book(valuation: Valuation, path: Path) -> None:
    table = valuation.book.table
    results: dict[str, Sequence[object]] = {
        name: valuation.values[name].tolist() for name in dict.fromkeys((*RESULTS, *valuation.values))
    }
    results |= {name: code_words(name, valuation.values[name]) for name in ("status", "method")}
    results["reason"] = [valuation.reasons.get(row) for row in range(len(table))]
    write_results(table, results, path)


def write_results(table: Table, results: Mapping[str, Sequence[object]], path: Path) -> None:
    """A table's own columns, and then the results."""
    headers, own = own_columns(table, results, for_workbook=path.suffix.lower() == ".xlsx")
    write_table(path, [*headers, *results], zip(*own, *results.values(), strict=True))


def code_words(name: str, codes: NDArray[np.uint8]) -> list[str]:
    """For `status` or `method`."""
    words = {code.value: code.name.lower() for code in (Status if name == "status" else Method)}
    return [words[code] for code in codes.tolist()]


def own_columns(table: Table, results: Iterable[str], for_workbook: bool) -> tuple[list[str], Sequence[Sequence[Cell]]]:
    """The user's headers and cells, to be written before these results."""
    count = len(table.headers) - table.added
    own: Sequence[Sequence[Cell]] = table.cells[:count]
    table.warn_of_code_page(str(cell) for cells in (table.headers, *own) for cell in cells)
    if for_workbook and table.separator == ",":
        own = [
            _as_numbers(cells, column in table.known - {LABEL})
            for column, cells in zip(table.columns, own, strict=False)
        ]
    return _own_headers(table.headers[:count], set(results)), own


def _own_headers(headers: Sequence[str], results: set[str]) -> list[str]:
    """A result keeps its name, or a script that reads `price` would get yesterday's."""
    taken = {*results, *(header.lower() for header in headers)}
    renamed = []
    for header in headers:
        name = header
        if header.lower() in results:
            while name.lower() in taken:
                name = f"input_{name}"
            _log.warning("the table's own column %s is written as %s, as a result has that name", header, name)
        renamed.append(name)
    return renamed


def _as_numbers(cells: Sequence[Cell], is_term: bool) -> Sequence[Cell]:
    """A column of the user's own stays text if a number would change a label, as it would 7.10."""
    numbers = {cell: float(cell) for cell in set(cells) if isinstance(cell, str) and _PLAIN_NUMBER.fullmatch(cell)}
    if not is_term and any("." in text and text.endswith("0") for text in numbers):
        return cells
    return [numbers.get(cell, cell) if isinstance(cell, str) else cell for cell in cells]
