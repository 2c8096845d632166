"""The rows around a table's values: further rows of its header, comments, totals and footers."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice, zip_longest
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..months import is_month
from ..values import shown
from .limits import MAX_CELLS, MAX_ROWS, too_long, too_many_cells
from .sheets import Cell, Row, Sheet
from .spelling import Unreadable, is_number, to_time

_HEADER_WITHIN = 50  # rows that are not empty
_NAMES_TRIED = 30  # cells that show whether a row holds names alone
_UNIT = re.compile(r"[(\[]?(%|years?|days|months|date|(?:[$€£]|usd|eur|gbp)(?: ?/ ?\w+)?|bbls?|lots)[)\]]?")
_RULE = re.compile(r":?[-=_]{3,}:?")
_TOTAL = re.compile(r"(?:grand |sub[- ]?)?totals?:?|summe?:?|gesamt:?")
_NOTE = re.compile(r"(?:source|notes?|disclaimer|copyright|generated|downloaded|end of)\b|[©*]|\d+ (?:rows|records)")
_PROSE_WORDS = 4  # more than a label has


class Header(NamedTuple):
    sheet: Sheet
    line: int
    """The last of its lines."""
    cells: list[Cell]
    above: Sequence[Cell] = ()
    """The row before it, which may group its columns."""
    is_joined: bool = False
    """Whether that row has lent it names."""


class Body(NamedTuple):
    lines: tuple[int, ...]
    columns: list[tuple[Cell, ...]]
    faults: dict[int, str]
    notes: tuple[str, ...]


def trimmed(cells: list[Cell]) -> list[Cell]:
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell != ""), default=0)]


def is_value(cell: Cell) -> bool:
    try:
        to_time(cell, ".", True)
    except Unreadable:
        return False
    return True


def is_label(cell: Cell) -> bool:
    """Whether a cell is a time, a month or any number."""
    return is_value(cell) or is_month(cell) or is_number(str(cell))


def top_rows(sheet: Sheet) -> list[Row]:
    """The first rows, as far as they can be read with this separator."""
    rows: list[Row] = []
    with suppress(InputError):
        rows.extend(islice(sheet.rows(), _HEADER_WITHIN))
    return rows


def possible_headers(sheet: Sheet) -> list[Header]:
    """Each of the first rows as a header, with the rows below that continue it; and then each with the row above."""
    rows = top_rows(sheet)
    headers, joined = [], []
    for index, (line, cells) in enumerate(rows):
        below = [(number, trimmed(row)) for number, row in rows[index + 1 : index + 3]]
        if len(below) == 2 and str(below[0][1][0]).lower() in ("ticker", "symbols") and len(below[1][1]) == 1:
            # pandas writes a row for each level of its columns, and then one with the name of its index.
            (_, (_, *tickers)), (line, index_name) = below
            suffixes = tickers if len(set(tickers)) > 1 else []
            names = zip_longest(cells[1:], suffixes, fillvalue="")
            cells = [*index_name, *(f"{name} {ticker}".strip() for name, ticker in names)]
        elif below and all(cell in ("", "-") or _UNIT.fullmatch(str(cell).lower()) for cell in below[0][1]):
            line, units = below[0]
            cells = [_with_unit(name, unit) for name, unit in zip_longest(cells, units, fillvalue="")]
        above = rows[index - 1][1] if index else []
        headers.append(Header(sheet, line, cells, above))
        if len(trimmed(above)) > 1 and not any(map(is_label, (*above[:_NAMES_TRIED], *cells[:_NAMES_TRIED]))):
            # A name may stand over an empty cell, or be broken across both rows.
            pairs = list(zip_longest(above, cells, fillvalue=""))
            joined.append(Header(sheet, line, [lower or upper for upper, lower in pairs], above, is_joined=True))
            joined.append(
                Header(sheet, line, [f"{upper} {lower}".strip() for upper, lower in pairs], above, is_joined=True)
            )
    return headers + joined


def _with_unit(name: Cell, unit: Cell) -> Cell:
    text = str(unit).strip("()[]").replace(" ", "")
    return name if text.lower() in ("", "-", "date", str(name).lower()) else f"{name} ({text})"


def read_body(path: Path, header: Header, known: Sequence[int], limit: int = MAX_ROWS) -> Body:
    """`known` holds the places of the columns that matter. Short rows are not padded, so memory follows the file."""
    width = len(trimmed(header.cells))
    most = min(limit, MAX_ROWS, MAX_CELLS // width)
    lines: list[int] = []
    rows: list[list[Cell]] = []
    skipped: list[Row] = []
    for line, cells in header.sheet.rows():
        if line <= header.line or cells == header.cells:  # pasted files repeat their header
            continue
        first = cells[0] or next(cell for cell in cells if cell != "")
        if isinstance(first, str) and first[0] in "#`-=_:TtGgSs":
            if is_decoration(cells):
                continue
            if _is_total(first, cells, known, rows[-1] if rows else []):
                skipped.append((line, cells))
                continue
        lines.append(line)
        rows.append(cells)
        if len(rows) > most:
            raise too_long(path, most) if most in (limit, MAX_ROWS) else too_many_cells(path, width)
    while len(rows) > 1 and width > 1 and _is_footer(rows[-1], width):
        skipped.append((lines.pop(), rows.pop()))
    if not rows:
        raise InputError(f"{path} has a header on line {header.line} but no rows below it; add at least one")
    faults = {}
    for row in [row for row, cells in enumerate(rows) if len(cells) > width]:
        if (count := len(trimmed(rows[row]))) > width:
            faults[row] = (
                f"{path}, line {lines[row]} has {count} cells but the header has {width}; name every column, and put "
                f"quotes around a value that holds {header.sheet.separator or ','!r} (a decimal or thousands mark?)"
            )
        rows[row] = rows[row][:width]
    columns: list[tuple[Cell, ...]] = list(zip_longest(*rows, fillvalue=""))
    columns += [("",) * len(rows)] * (width - len(columns))
    return Body(tuple(lines), columns, faults, _notes(skipped))


def _notes(skipped: list[Row]) -> tuple[str, ...]:
    if not skipped:
        return ()
    line, cells = min(skipped, key=lambda row: row[0])
    more = f" and {len(skipped) - 1:,} more" if len(skipped) > 1 else ""
    return (f"skipped line {line} ({shown(next(cell for cell in cells if cell != ''))}){more} as a total or a footer",)


def is_decoration(cells: list[Cell]) -> bool:
    """A comment, a code fence or a rule."""
    first = next(str(cell) for cell in cells if cell != "")
    if first.startswith(("# ", "```")):
        return len(trimmed(cells)) == 1
    return bool(_RULE.fullmatch(first)) and all(cell == "" or _RULE.fullmatch(str(cell)) for cell in cells)


def _is_total(first: str, cells: list[Cell], known: Sequence[int], before: list[Cell]) -> bool:
    """Total is a company too, but then the row is filled in, and the word does not stand among times or strikes."""
    if not _TOTAL.fullmatch(first.lower()):
        return False
    own = cells.index(first)
    if own in known and own < len(before) and is_label(before[own]):
        return True
    others = [cells[place] if place < len(cells) else "" for place in known if place != own]
    return sum(cell != "" for cell in others) < min(2, len(others))


def _is_footer(cells: list[Cell], width: int) -> bool:
    """Prose, which its commas may have split."""
    filled = [str(cell) for cell in cells if cell != ""]
    if cells[0] == "" or is_label(cells[0]):
        return False
    if _NOTE.match(filled[0].lower()) and (len(filled) < width or not any(map(is_label, filled))):
        return len(filled) <= 2 or not any(map(is_label, filled))
    return len(filled[0].split()) >= _PROSE_WORDS and not any(map(is_label, filled[1:]))
