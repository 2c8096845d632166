"""Finding the table in a file: its separator or worksheet, its header and its rows."""

import os
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..months import is_month
from ..values import shown
from .sheets import MAX_COLUMNS, MAX_ROWS, Cell, Row, Sheet, as_cell, open_sheets, too_long
from .spelling import Unreadable, to_time
from .table import Table

_HEADER_WITHIN = 50  # rows that are not empty
# Only units that leave the meaning alone: "maturity (days)" must not pass for years.
_UNIT = re.compile(r"[(\[](?:in )?(?:%|years?|[$€£]|usd|eur|gbp)(?:/\w+)?[)\]]$")


class _Header(NamedTuple):
    matches: int
    sheet: Sheet
    line: int
    cells: list[Cell]


def read_table(
    path: str | os.PathLike[str],
    known_columns: Collection[str],
    *,
    aliases: Mapping[str, str] | None = None,
    optional: Collection[str] = (),
    without_header: Sequence[tuple[str, ...]] = (),
    keep_faulty_rows: bool = False,
) -> Table:
    """Read a CSV or .xlsx file, whose header is the row that names most of `known_columns`.

    `aliases` maps other spellings to known columns. `optional` columns are named too, but stay unknown until the
    caller adopts them. `without_header` lists the column orders, one for each width, to assume of a file that has no
    header. A row with more cells than the header is an error, unless `keep_faulty_rows` asks for it to be noted in
    `Table.faults`.
    """
    path = Path(path)
    names = _names([*known_columns, *optional], aliases or {})
    sheets = open_sheets(path)
    header = _find_header(path, sheets, names) or _assume_header(sheets, without_header)
    if header is None:
        raise _no_header(path, sheets, known_columns)
    headers = [str(cell) for cell in _trimmed(header.cells)]
    if len(headers) > MAX_COLUMNS:
        raise InputError(f"{path} has more than the limit of {MAX_COLUMNS:,} columns; remove those not needed")
    lines, rows, faults = _body(path, header, len(headers))
    if faults and not keep_faulty_rows:
        raise InputError(next(iter(faults.values())))
    kept = [
        (title, cells)
        for title, cells in zip(headers, zip(*rows, strict=True), strict=True)
        if title or any(cell != "" for cell in cells)
    ]
    titles = tuple(title for title, _ in kept)
    columns = _column_names(path, titles, names)
    return Table(
        path,
        headers=titles,
        columns=columns,
        known=frozenset(known_columns),
        cells=tuple(cells for _, cells in kept),
        lines=tuple(lines),
        faults=faults,
        separator=header.sheet.separator,
        code_page=header.sheet.code_page,
    )


def table_of(
    name: str, columns: Mapping[str, object], known_columns: Collection[str], aliases: Mapping[str, str]
) -> Table:
    """A table from columns in memory, such as a dict or a DataFrame. A single value stands for a whole column."""
    try:
        headers = tuple(str(header) for header in columns.keys())  # noqa: SIM118
        arrays = np.broadcast_arrays(*(np.atleast_1d(_objects(values)) for _, values in columns.items()))
    except (AttributeError, ValueError):
        arrays = ()
    if not arrays or arrays[0].ndim != 1 or not arrays[0].size:
        raise InputError(f"{name} is {shown(columns)}; give the path of a file, or columns of one length by name")
    return Table(
        Path(name),
        headers=headers,
        columns=_column_names(Path(name), headers, _names(known_columns, aliases)),
        known=frozenset(known_columns),
        cells=tuple(tuple(map(as_cell, array)) for array in arrays),
        lines=tuple(range(1, len(arrays[0]) + 1)),
        faults={},
        separator="",
        code_page=False,
    )


def _objects(values: object) -> NDArray[np.object_]:
    array = np.asarray(values)
    return array.astype("datetime64[s]").astype(object) if array.dtype.kind == "M" else np.array(values, dtype=object)


def _names(known_columns: Collection[str], aliases: Mapping[str, str]) -> dict[str, str]:
    return {_key(alias): name for alias, name in aliases.items()} | {_key(name): name for name in known_columns}


def _key(header: Cell) -> str:
    """What is left of a header without its letter case, spaces, punctuation and unit."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", str(header)[:200].lower()))


def _trimmed(cells: list[Cell]) -> list[Cell]:
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell != ""), default=0)]


def _top(sheet: Sheet) -> list[Row]:
    """The first rows, as far as they can be read with this separator."""
    rows: list[Row] = []
    with suppress(InputError):
        rows.extend(islice(sheet.rows(), _HEADER_WITHIN))
    return rows


def _is_value(cell: Cell) -> bool:
    try:
        to_time(cell, ".", True)
    except Unreadable:
        return False
    return True


def _find_header(path: Path, sheets: list[Sheet], names: Mapping[str, str]) -> _Header | None:
    def rank(header: _Header) -> tuple[int, bool]:
        # Among equals, "Date: 2027-06-30" in a title block loses to a row of names alone.
        return header.matches, not any(map(_is_value, header.cells[:MAX_COLUMNS]))

    found = []
    for sheet in sheets:
        headers = []
        for line, cells in _top(sheet):
            matches = len({names[key] for key in map(_key, cells[: MAX_COLUMNS + 1]) if key in names})
            # A title is words with spaces between them too.
            if matches and (sheet.separator != " " or matches == len(_trimmed(cells))):
                headers.append(_Header(matches, sheet, line, cells))
        if headers:
            found.append(max(headers, key=lambda header: (*rank(header), len(_trimmed(header.cells)))))
    if not found:
        return None
    best = max(found, key=rank)
    rivals = [header.sheet.title for header in found if header.sheet.title and header.matches == best.matches]
    if len(rivals) > 1:
        raise InputError(f"{path} has such a table on each of the sheets {shown(rivals)}; hide or remove all but one")
    if len(best.cells) == 1 and best.sheet.separator == ",":  # with one column, a comma can only be part of a number
        return next((header for header in found if header.sheet.separator == ";"), best)
    return best


def _assume_header(sheets: list[Sheet], orders: Iterable[tuple[str, ...]]) -> _Header | None:
    """Only for a file that holds values from its first row on."""
    by_width = {len(order): order for order in orders}
    for sheet in sorted(sheets, key=lambda sheet: sheet.separator == ","):  # a comma may be a decimal mark
        rows = [_trimmed(cells) for _, cells in _top(sheet)]
        if rows and len(rows[0]) in by_width and all(_is_value(cell) or is_month(cell) for cell in rows[0]):
            if sheet.separator != "," and len(rows[0]) == 1 and "," in str(rows[0][0]):
                continue
            return _Header(0, sheet, 0, list(by_width[len(rows[0])]))
    return None


def _no_header(path: Path, sheets: list[Sheet], known_columns: Collection[str]) -> InputError:
    first = next(sheets[0].rows(), None) if sheets else None
    if first is None:
        return InputError(f"{path} is empty; give a header row and at least one row of values")
    start = shown(",".join(map(str, first[1][:20])))
    return InputError(
        f"{path} has no header row (it starts with {start}); "
        f"add one that names its columns, from: {', '.join(known_columns)}"
    )


def _body(path: Path, header: _Header, width: int) -> tuple[list[int], list[list[Cell]], dict[int, str]]:
    lines: list[int] = []
    rows: list[list[Cell]] = []
    faults = {}
    for line, cells in header.sheet.rows():
        if line <= header.line or cells == header.cells:  # pasted files repeat their header
            continue
        first = cells[0]
        if isinstance(first, str) and first.startswith(("# ", "```")) and len(_trimmed(cells)) == 1:
            continue
        if len(cells) != width:
            if (count := len(_trimmed(cells))) > width:
                faults[len(rows)] = (
                    f"{path}, line {line} has {count} cells but the header has {width}; name every column, and put "
                    f"quotes around a value that holds {header.sheet.separator or ','!r} (a decimal or thousands mark?)"
                )
            cells = cells[:width] + [""] * (width - len(cells))
        lines.append(line)
        rows.append(cells)
        if len(rows) > MAX_ROWS:
            raise too_long(path)
    if not rows:
        raise InputError(f"{path} has a header on line {header.line} but no rows below it; add at least one")
    return lines, rows, faults


def _column_names(path: Path, headers: tuple[str, ...], names: Mapping[str, str]) -> tuple[str, ...]:
    """An alias counts only where no header is the column's own name."""
    keys = [_key(header) for header in headers]
    columns = [
        names[key] if key in names and (key == _key(names[key]) or _key(names[key]) not in keys) else header.lower()
        for header, key in zip(headers, keys, strict=True)
    ]
    for name in set(names.values()):
        if columns.count(name) > 1:
            twins = [header for header, column in zip(headers, columns, strict=True) if column == name]
            raise InputError(f"{path} has more than one column for {name}: {shown(twins)}; remove or rename one")
    return tuple(columns)
