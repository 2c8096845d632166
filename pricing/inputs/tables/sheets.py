"""From a file's bytes to rows of cells: encodings, separators and workbooks."""

import codecs
import csv
import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from ..encoding import unicode_encoding
from ..errors import InputError, import_extra

MAX_BYTES = 100_000_000
MAX_ROWS = 1_000_000
MAX_COLUMNS = 1_000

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
_RESAVE = "save it as CSV UTF-8 or as .xlsx"


@dataclass(frozen=True)
class Sheet:
    """One way to see a file as rows: a worksheet, or the text split at one separator."""

    rows: Callable[[], Iterator[Row]]
    separator: str = ""
    title: str | None = None
    code_page: bool = False  # the bytes were not Unicode, so letters beyond ASCII are a guess


def open_sheets(path: Path) -> list[Sheet]:
    """Every reading of a file that might hold its table, the likeliest first."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); check the path") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_BYTES // 10**6} MB; split it")
    if data.startswith(b"PK\x03\x04"):
        return _worksheets(path, data)
    text, code_page = _decode(path, data)
    if text.count("\n") > 2 * MAX_ROWS:
        raise too_long(path)
    declared = re.match(r'"?sep=(.)"?\s*?[\r\n]', text, re.IGNORECASE)
    separators = declared[1] if declared else ",;\t| "
    return [Sheet(partial(_split, path, text, mark), mark, code_page=code_page) for mark in separators]


def too_long(path: Path) -> InputError:
    return InputError(f"{path} has more than the limit of {MAX_ROWS:,} rows; split it")


def import_openpyxl(path: Path) -> ModuleType:
    remedy = 'use CSV, or run pip install ".[excel]" in the asiangrid checkout'
    return import_extra("openpyxl", f"{path} is a workbook, which needs openpyxl; {remedy}")


def _decode(path: Path, data: bytes) -> tuple[str, bool]:
    for signature, kind in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise InputError(f"{path} is {kind}; {_RESAVE}")
    encoding = unicode_encoding(data, sample=2000)  # a header may be in any script, but the numbers below are ASCII
    try:
        text, code_page = data.decode(encoding), False
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{path} is damaged or cut short: it is not valid {encoding}; {_RESAVE}") from None
        text, code_page = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace"), True
    text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{path} is not a text file; {_RESAVE}")
    return text, code_page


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
    openpyxl = import_openpyxl(path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
                raise InputError(f"{path} unpacks to more than the limit of {MAX_BYTES // 10**6} MB; save it as CSV")
            parts = [name for name in archive.namelist() if "worksheets/" in name]
            has_formulas = any(re.search(rb"<(\w+:)?f[ >]", archive.read(name)) for name in parts)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            load = partial(openpyxl.load_workbook, read_only=True)
            values = load(io.BytesIO(data), data_only=True)
            formulas = load(io.BytesIO(data)) if has_formulas else None
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"{path} is not a readable .xlsx workbook ({error}); {_RESAVE}") from None
    return [
        Sheet(partial(_worksheet_rows, path, sheet, formulas[sheet.title] if formulas else None), title=sheet.title)
        for sheet in values.worksheets
        if sheet.sheet_state == "visible"
    ]


def _worksheet_rows(path: Path, sheet: Any, formulas: Any) -> Iterator[Row]:
    try:
        sheet.reset_dimensions()  # some programs record a size that is too small
        if formulas is None:
            rows = sheet.iter_rows(values_only=True)
        else:
            formulas.reset_dimensions()
            rows = map(_with_formulas, sheet.iter_rows(), formulas.iter_rows(values_only=True))
        for line, row in enumerate(rows, 1):
            cells = [as_cell(value) for value in row]
            if any(cell != "" for cell in cells):
                yield line, cells
    except Exception as error:
        raise InputError(f"{path} is not a readable .xlsx workbook ({error}); {_RESAVE}") from None


def _with_formulas(cells: Any, formulas: Any) -> list[object]:
    """A formula that was never calculated shows as its text, so that it cannot pass for an empty cell."""
    return [
        formula if cell.value is None and cell.data_type == "n" else cell.value
        for cell, formula in zip(cells, formulas, strict=True)
    ]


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
