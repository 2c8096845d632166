"""A matrix by time and strike, either way round, read as a long table with a row for each cell."""

import re
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..months import is_month
from .reader import _is_value, _top, _trimmed
from .sheets import MAX_ROWS, Cell, Sheet, open_sheets, too_long
from .spelling import is_number
from .table import Table

_STRIKE_WORDS = re.compile(r"strikes?|k")
_TIME_WORDS = re.compile(r"tenor|time|t|term|years?|maturity|expir\w*|date|month|contract|delivery")


class _Header(NamedTuple):
    sheet: Sheet
    line: int
    cells: list[Cell]


def read_matrix(path: Path, column: str) -> Table | None:
    """The columns `time`, `strike` and `column`; None if the file is no matrix. Empty cells are kept."""
    header = next(filter(None, map(_find_header, open_sheets(path))), None)
    if header is None:
        return None
    corner, *across = header.cells
    rows = [(line, cells) for line, cells in header.sheet.rows() if line > header.line and len(_trimmed(cells)) > 1]
    if len(rows) * len(across) > MAX_ROWS:
        raise too_long(path)
    melted = []
    for line, cells in rows:
        if len(_trimmed(cells)) > len(header.cells):
            raise InputError(f"{path}, line {line} has more cells than the header; give each column a label")
        melted += [(line, cells[0], label, cell) for label, cell in zip(across, cells[1:], strict=False)]
    if not melted:
        raise InputError(f"{path} has a header on line {header.line} but no rows below it; add at least one")
    lines, down, labels, values = zip(*melted, strict=True)
    names = ("time", "strike", column)
    columns = (down, labels, values) if _times_run_down(path, corner, down, labels) else (labels, down, values)
    headers = "time", "strike", column + " (%)" * ("%" in str(corner) and bool(header.sheet.separator))
    return Table(
        path, headers, names, frozenset(names), columns, lines, {}, header.sheet.separator, header.sheet.code_page
    )


def _is_label(cell: Cell) -> bool:
    return _is_value(cell) or is_month(cell) or is_number(str(cell))


def _find_header(sheet: Sheet) -> _Header | None:
    """The first row of several labels, if it starts with a corner that is none. A row of names comes too early."""
    for line, cells in _top(sheet):
        corner, *across = _trimmed(cells) or [""]
        if len(across) > 1 and (all(map(_is_label, across)) or _is_label(corner)):
            return None if _is_label(corner) or sheet.separator == " " else _Header(sheet, line, [corner, *across])
    return None


def _times_run_down(path: Path, corner: Cell, down: tuple[Cell, ...], across: tuple[Cell, ...]) -> bool:
    """A date, a tenor or a month marks the times. Among plain numbers, the corner's first word names the rows."""
    for labels, answer in ((down, True), (across, False)):
        if any(is_month(cell) or not is_number(str(cell)) for cell in set(labels)):
            return answer
    word = re.split(r"[\W_]+", str(corner).lower().strip())[0]
    if _TIME_WORDS.fullmatch(word) or _STRIKE_WORDS.fullmatch(word):
        return not _STRIKE_WORDS.fullmatch(word)
    remedy = 'write "time" or "strike" in its top left cell, for what the rows are'
    raise InputError(f"{path} is a matrix with plain numbers on both sides; {remedy}")
