"""A matrix by time and strike, either way round, read as a long table with a row for each cell."""

import re
from pathlib import Path

from ..errors import InputError
from ..months import is_month
from ..values import shown
from .layout import Header, is_decoration, is_label, read_body, top_rows, trimmed
from .limits import MAX_ROWS, too_long
from .sheets import Cell, Sheet
from .spelling import is_number
from .table import Table
from .vocabulary import Spellings, Vocabulary, words

_STRIKE_WORDS = re.compile(r"strikes?|k|strike price")
_TIME_WORDS = re.compile(r"tenor|time|t|term|years?|days|months?|maturity|expir\w*|date|contract|delivery")
_USUAL_DELTAS = frozenset(map(str, (5, 10, 15, 25, 35, 50, 65, 75, 85, 90, 95)))
_NAME = re.compile(r"(?!n/?a$|nan$|inf)[^\W\d][^\d]*", re.IGNORECASE)
_UNIT = re.compile(r"\b(?:days|weeks|months|years)\b")


def read_matrix(path: Path, sheets: list[Sheet], vocabulary: Vocabulary, time: str, value: str) -> Table | None:
    """The columns `time`, `strike` and `value`, with empty cells kept.

    None if the file is no matrix, as when a header of `vocabulary` comes first.
    """
    spellings = Spellings(vocabulary)
    header = next(filter(None, (_find_header(sheet, spellings) for sheet in sheets)), None)
    if header is None:
        return None
    corner = header.cells[0]
    body = read_body(path, header, range(len(header.cells)))
    # Whatever is no name is taken for a label, so that a mistyped strike is refused and not passed over.
    others = {place for place, cell in enumerate(header.cells) if _NAME.fullmatch(str(cell)) and not is_label(cell)}
    places = [place for place in range(1, len(header.cells)) if place not in others]
    places = [place for place in places if header.cells[place] != "" or any(body.columns[place])]
    across = [header.cells[place] for place in places]
    for fault in body.faults.values():
        raise InputError(fault)
    if len(body.lines) * len(across) > MAX_ROWS:
        raise too_long(path)
    first, rest = body.columns[0], [body.columns[place] for place in places]
    down, lines = tuple(cell for cell in first for _ in across), tuple(line for line in body.lines for _ in across)
    labels, values = tuple(across) * len(first), tuple(cell for row in zip(*rest, strict=True) for cell in row)
    cells = (down, labels, values) if _times_run_down(path, corner, down, labels) else (labels, down, values)
    title = (*map(str, header.above), str(corner))
    unit = _UNIT.search(words(corner))
    headers = time + (f" ({unit[0]})" if unit else ""), "strike", value + " (%)" * ("%" in str(corner))
    _check_strikes(path, words(" ".join(title)), set(map(str, cells[1])))
    unused = [shown(header.cells[place]) for place in sorted(others - {0})]
    notes = (*([f"not used: {', '.join(unused)}"] if unused else []), "it is a matrix", *body.notes)
    names, separator = (time, "strike", value), header.sheet.separator
    return Table(path, headers, names, cells, lines, frozenset(names), separator=separator, notes=notes, above=title)


def _check_strikes(path: Path, title: str, strikes: set[str]) -> None:
    if re.search(r"\b(?:delta|moneyness)\b", title):
        raise InputError(f"{path} is a matrix by delta or moneyness; give strikes in price units")
    if {"25", "50", "75"} <= strikes <= _USUAL_DELTAS and "strike" not in title:
        remedy = 'give strikes in price units, and if they are, write "strike" above them'
        raise InputError(f"{path} is a matrix by 25, 50 and 75, which seem to be deltas; {remedy}")


def _find_header(sheet: Sheet, spellings: Spellings) -> Header | None:
    """The first row of labels that starts with a corner which is none, and has a label below that corner."""
    rows = [(line, trimmed(cells)) for line, cells in top_rows(sheet) if not is_decoration(cells)]
    for index, (line, (corner, *across)) in enumerate(rows[:-1] if sheet.separator != " " else ()):
        labels = sum(map(is_label, across))
        is_lone = labels == len(across) == 1 and _STRIKE_WORDS.fullmatch(words(corner))
        if (labels > 1 or is_lone) and not is_label(corner) and is_label(rows[index + 1][1][0]):
            return Header(sheet, line, [corner, *across], rows[index - 1][1] if index else ())
        if across and (
            is_label(corner) or (sum(bool(spellings.find(cell)) for cell in (corner, *across)) > 1 and not labels)
        ):
            return None
    return None


def _times_run_down(path: Path, corner: Cell, down: tuple[Cell, ...], across: tuple[Cell, ...]) -> bool:
    """A date, a tenor or a month marks the times. Among plain numbers, the corner's first word names the rows."""
    for labels, answer in ((down, True), (across, False)):
        if any(is_month(cell) or (is_label(cell) and not is_number(str(cell))) for cell in set(labels)):
            return answer
    word = words(corner).partition(" ")[0]
    if _TIME_WORDS.fullmatch(word) or _STRIKE_WORDS.fullmatch(word):
        return not _STRIKE_WORDS.fullmatch(word)
    remedy = 'write "time" or "strike" in its top left cell, for what the rows are'
    raise InputError(f"{path} is a matrix with plain numbers on both sides; {remedy}")
