"""From a file's bytes to rows of cells: encodings, separators and workbooks."""

import codecs
import csv
import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ..encoding import unicode_encoding
from ..errors import InputError
from .hints import current_hints
from .limits import MAX_BYTES, check_lines, read_bytes

Cell = str | float | dt.date
"""Text, or a workbook's own number, flag or date. An empty cell is ""."""
Row = tuple[int, list[Cell]]
"""A line number and that line's cells."""

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF document",
    b"PAR1": "a Parquet file",
}
_END = "\x00"  # no text holds it, so a last row of it shows that every quote was closed
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):[A-Z]{1,3}(\d+)"')
_PERCENT_STYLE = re.compile(rb'numFmtId="(?:9|10)"|formatCode="[^"]*%')
_RESAVE = "save it as CSV UTF-8 or as .xlsx"


class Percentage(float):
    """A workbook's number that is shown as a percentage."""

    def __repr__(self) -> str:
        return f"{100 * self:.15g}%"


class _Merged(NamedTuple):
    """The first column of cells that a workbook shows as one. Rows count from 1, and columns from 0."""

    column: int
    last_row: int


@dataclass(frozen=True)
class Sheet:
    """One way to see a file as rows: a worksheet, or the text split at one separator."""

    rows: Callable[[], Iterator[Row]]
    separator: str = ""
    title: str | None = None
    code_page: bool = False  # the bytes were not Unicode, so letters beyond ASCII are a guess


def open_sheets(path: Path) -> list[Sheet]:
    """Every reading of a file that might hold its table, the likeliest first."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return _worksheets(path, data)
    for signature, kind in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise InputError(f"{path} is {kind}; {_RESAVE}")
    check_lines(path, data)
    text, code_page = _decode(path, data)
    declared = re.match(r'"?sep=(.)"?\s*?[\r\n]', text, re.IGNORECASE)
    separators = declared[1] if declared else ",;\t| "
    return [Sheet(partial(_split, path, text, mark), mark, code_page=code_page) for mark in separators]


def _decode(path: Path, data: bytes) -> tuple[str, bool]:
    encoding = unicode_encoding(data, sample=2000)  # a header may be in any script, but the numbers below are ASCII
    try:
        text, code_page = data.decode(encoding), False
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{path} is damaged or cut short: it is not valid {encoding}; {_RESAVE}") from None
        stated = current_hints().encoding
        text, code_page = _from_code_page(path, data.removeprefix(codecs.BOM_UTF8), stated), stated is None
    text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{path} is not a text file; {_RESAVE}")
    return text, code_page


def _from_code_page(path: Path, data: bytes, encoding: str | None) -> str:
    """Without a stated encoding, each cell that is UTF-8 stays so, and a stray byte spoils only its own."""
    if encoding is None:
        return "".join(map(_guessed, re.split(rb"([,;\t|\r\n][\x00-\x7f]*[,;\t|\r\n]|[,;\t|\r\n])", data)))
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line} is not {encoding} text; give another --encoding, or {_RESAVE}") from None


def _guessed(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _split(path: Path, text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(f"{text}\n{_END}", newline=""), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if row == [_END]:
                return
            if row and row[-1].endswith(_END):
                break
            cells: list[Cell] = list(map(str.strip, row))
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        limit = csv.field_size_limit()
        raise InputError(
            f"{path}, line {line}: a cell is longer than {limit:,} characters; shorten it, or close its quote"
        ) from None
    raise InputError(f'{path}, line {line}: a quote (") is opened and never closed; close or remove it')


def _worksheets(path: Path, data: bytes) -> list[Sheet]:
    import openpyxl  # slow to import

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
                raise InputError(f"{path} unpacks to more than the limit of {MAX_BYTES // 10**6} MB; save it as CSV")
            parts = {name: archive.read(name) for name in archive.namelist() if "worksheets/" in name}
            styles = b"".join(archive.read(name) for name in archive.namelist() if name.endswith("styles.xml"))
        has_formulas = any(re.search(rb"<(\w+:)?f[ >]", part) for part in parts.values())
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            load = partial(openpyxl.load_workbook, read_only=True)
            values = load(io.BytesIO(data), data_only=True)
            formulas = load(io.BytesIO(data)) if has_formulas else None
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"{path} is not a readable .xlsx workbook ({error}); {_RESAVE}") from None
    sheets = []
    for sheet in (sheet for sheet in values.worksheets if sheet.sheet_state == "visible"):
        merged: dict[int, list[_Merged]] = {}
        for letters, first, last in _MERGED.findall(parts.get(sheet._worksheet_path, b"")):
            column = openpyxl.utils.column_index_from_string(letters.decode()) - 1
            merged.setdefault(int(first), []).append(_Merged(column, int(last)))
        rows = partial(_values, sheet, formulas[sheet.title] if formulas else None, bool(_PERCENT_STYLE.search(styles)))
        sheets.append(Sheet(partial(_worksheet_rows, path, rows, merged), title=sheet.title))
    return sheets


def _worksheet_rows(
    path: Path, rows: Callable[[], Iterator[Sequence[object]]], merged: Mapping[int, list[_Merged]]
) -> Iterator[Row]:
    """A merged cell gives its value to every row that it spans."""
    spanning: dict[_Merged, Cell] = {}
    try:
        for line, row in enumerate(rows(), 1):
            cells = [as_cell(value) for value in row]
            if any(cell != "" for cell in cells):
                spanning = {span: cell for span, cell in spanning.items() if span.last_row >= line}
                for span, cell in spanning.items():
                    cells += [""] * (span.column + 1 - len(cells))
                    cells[span.column] = cell
                spanning |= {span: cells[span.column] for span in merged.get(line, ()) if span.column < len(cells)}
                yield line, cells
    except Exception as error:
        raise InputError(f"{path} is not a readable .xlsx workbook ({error}); {_RESAVE}") from None


def _values(sheet: Any, formulas: Any, has_percentages: bool) -> Iterator[Sequence[object]]:
    sheet.reset_dimensions()  # some programs record a size that is too small
    if formulas is not None:
        formulas.reset_dimensions()
        for cells, texts in zip(sheet.iter_rows(), formulas.iter_rows(values_only=True), strict=True):
            yield [_value(cell, text) for cell, text in zip(cells, texts, strict=True)]
    elif has_percentages:
        yield from ([_value(cell, None) for cell in cells] for cells in sheet.iter_rows())
    else:
        yield from sheet.iter_rows(values_only=True)


def _value(cell: Any, formula: object) -> object:
    """A formula that was never calculated shows as its text, so that it cannot pass for an empty cell."""
    if cell.value is None:
        return formula if cell.data_type == "n" else None
    if type(cell.value) in (int, float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return Percentage(cell.value)
    return cell.value


def as_cell(value: object) -> Cell:
    if value is None or value != value:
        return ""
    if isinstance(value, dt.datetime):
        return value.date() if value.time() == dt.time() and not value.tzinfo else value.isoformat(" ")
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, dt.date) or (isinstance(value, int | float) and abs(value) < 1e308):
        return value
    return str(value).strip()
