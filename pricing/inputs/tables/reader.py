"""Finding the table in a file: its separator or worksheet, and its header."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..months import is_month
from ..values import shown
from .hints import column_flag, current_hints
from .layout import Header, is_value, possible_headers, read_body, top_rows, trimmed
from .limits import MAX_COLUMNS, MAX_ROWS, TooLargeError, may_be_too_large
from .naming import Fits, named, with_hints, with_loose_hints
from .sheets import Cell, Sheet, as_cell, open_sheets
from .table import Table, own_names
from .vocabulary import CONTRACT, Spellings, Vocabulary, header_key


def read_table(
    path: str | os.PathLike[str],
    columns: Vocabulary | Collection[str],
    *,
    fits: Fits | None = None,
    without_header: Sequence[tuple[str, ...]] = (),
) -> Table:
    """Read a CSV or .xlsx file and name its `columns`. The other arguments are those of `named` and `find_table`."""
    vocabulary = columns if isinstance(columns, Mapping) else dict.fromkeys(columns, "")
    table = find_table(Path(path), vocabulary, without_header=without_header)
    table.check_rows()
    return with_loose_hints(named(with_hints(table, vocabulary), vocabulary, fits), vocabulary)


def find_table(
    path: Path,
    vocabulary: Vocabulary,
    *,
    without_header: Sequence[tuple[str, ...]] = (),
    sheets: list[Sheet] | None = None,
    most_rows: int = MAX_ROWS,
) -> Table:
    """The table whose header is the row that names most of `vocabulary`, with no column taken yet.

    `without_header` lists the column orders, one for each width, to assume of a file that has no header.
    """
    sheets = open_sheets(path) if sheets is None else sheets
    stated = {f"stated {key} {header}": header_key(header) for key, header in current_hints().columns}
    spellings = Spellings({**vocabulary, **stated})
    header = _find_header(path, sheets, spellings) or _assume_header(sheets, without_header)
    if header is None:
        raise _no_header(path, sheets, vocabulary)
    headers = [str(cell) for cell in trimmed(header.cells)]
    if len(headers) > MAX_COLUMNS:
        raise TooLargeError(f"{path} has more than the limit of {MAX_COLUMNS:,} columns; remove those not needed")
    body = read_body(path, header, [place for place, title in enumerate(headers) if spellings.find(title)], most_rows)
    kept = [place for place, title in enumerate(headers) if title or set(body.columns[place]) != {""}]
    titles = tuple(headers[place] for place in kept)
    return Table(
        path,
        headers=titles,
        columns=own_names(titles),
        cells=tuple(body.columns[place] for place in kept),
        lines=body.lines,
        faults=body.faults,
        separator=header.sheet.separator,
        code_page=header.sheet.code_page,
        notes=body.notes,
        above=tuple(map(str, header.above)),
    )


def refuse_if_too_large(path: Path) -> None:
    """For a command to call first, since loading its libraries takes longer than this refusal."""
    try:
        if may_be_too_large(path):
            find_table(path, CONTRACT)
    except TooLargeError:
        raise
    except InputError:  # the reader proper will say so, and it has the user's hints
        return


def table_of(name: str, columns: Mapping[str, object]) -> Table:
    """A table from columns in memory, such as a dict or a DataFrame. A single value stands for a whole column."""
    try:
        headers = tuple(str(header) for header in columns.keys())  # noqa: SIM118
        arrays = np.broadcast_arrays(*(np.atleast_1d(_objects(values)) for _, values in columns.items()))
    except (AttributeError, ValueError):
        arrays = ()
    if not arrays or arrays[0].ndim != 1 or not arrays[0].size:
        raise InputError(f"{name} is {shown(columns)}; give the path of a file, or columns of one length by name")
    cells = tuple(tuple(map(as_cell, array)) for array in arrays)
    return Table(Path(name), headers, own_names(headers), cells, lines=tuple(range(1, len(arrays[0]) + 1)))


def _objects(values: object) -> NDArray[np.object_]:
    array = np.asarray(values)
    return array.astype("datetime64[s]").astype(object) if array.dtype.kind == "M" else np.array(values, dtype=object)


def _find_header(path: Path, sheets: list[Sheet], spellings: Spellings) -> Header | None:
    def matches(cells: list[Cell]) -> int:
        return len({found[0] for found in map(spellings.find, cells[: MAX_COLUMNS + 1]) if found})

    def rank(header: Header) -> tuple[int, bool]:
        # Among equals, "Date: 2027-06-30" in a title block loses to a row of names alone.
        return matches(header.cells), not any(map(is_value, header.cells[:MAX_COLUMNS]))

    found = []
    for sheet in sheets:
        headers = [header for header in possible_headers(sheet) if matches(header.cells)]
        if sheet.separator == " ":  # a title is words with spaces between them too
            headers = [header for header in headers if all(map(spellings.find, trimmed(header.cells)))]
        if headers:
            found.append(
                max(headers, key=lambda header: (*rank(header), not header.is_joined, len(trimmed(header.cells))))
            )
    if not found:
        return None
    best = max(found, key=rank)
    most = matches(best.cells)
    rivals = [header.sheet.title for header in found if header.sheet.title and matches(header.cells) == most]
    if len(rivals) > 1:
        raise InputError(f"{path} has such a table on each of the sheets {shown(rivals)}; hide or remove all but one")
    if len(best.cells) == 1 and best.sheet.separator == ",":  # with one column, a comma can only be part of a number
        return next((header for header in found if header.sheet.separator == ";"), best)
    return best


def _assume_header(sheets: list[Sheet], orders: Iterable[tuple[str, ...]]) -> Header | None:
    """Only for a file that holds values from its first row on."""
    by_width = {len(order): order for order in orders}
    for sheet in sorted(sheets, key=lambda sheet: sheet.separator == ","):  # a comma may be a decimal mark
        rows = [trimmed(cells) for _, cells in top_rows(sheet)]
        if rows and len(rows[0]) in by_width and all(is_value(cell) or is_month(cell) for cell in rows[0]):
            if sheet.separator != "," and len(rows[0]) == 1 and "," in str(rows[0][0]):
                continue
            return Header(sheet, 0, list(by_width[len(rows[0])]))
    return None


def _no_header(path: Path, sheets: list[Sheet], vocabulary: Vocabulary) -> InputError:
    first = next(sheets[0].rows(), None) if sheets else None
    if first is None:
        return InputError(f"{path} is empty; give a header row and at least one row of values")
    start, keys = shown(",".join(map(str, first[1][:20]))), ", ".join(vocabulary)
    if any(map(is_value, first[1][:20])):
        return InputError(f"{path} has no header row (it starts with {start}); add one that names its columns: {keys}")
    flags = " ".join(column_flag(key) for key in list(vocabulary)[:2])
    return InputError(f"{path} starts with {start}, in which no header is known; give {flags}, with keys from: {keys}")
