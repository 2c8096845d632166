"""Writing a table that a spreadsheet opens safely: text stays text and numbers stay numbers."""

import csv
import datetime as dt
import logging
import math
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

from ..errors import InputError
from .sheets import import_openpyxl

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_SIGNED_NUMBER = re.compile(r"[-+][\d.,]*\d(?:[eE][-+]?\d+)?%?")
_LONGEST_CELL = 32_767  # characters, in a workbook
_log = logging.getLogger(__name__)
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")  # XML cannot hold these


def as_text(text: str) -> str:
    """Text for a CSV cell: an apostrophe goes before whatever a spreadsheet would run as a formula."""
    if text[:1].isalnum():
        return text
    starts = text.startswith(_FORMULA_STARTS) or text.lstrip().startswith(_FORMULA_STARTS)
    return "'" + text if starts and not _SIGNED_NUMBER.fullmatch(text) else text


def check_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a place that cannot be written to, before the work and not after it."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; give the name of a file")
    if path.is_file() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path} is an input, and writing to it would lose it; choose another name")
    if not path.parent.is_dir():
        raise InputError(f"{path} cannot be written, as there is no folder {path.parent}; create it first")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{path} cannot be written: permission denied; choose another place")


def check_table_name(path: Path) -> None:
    if path.suffix.lower() not in ("", ".csv", ".tsv", ".txt", ".xlsx"):
        raise InputError(f"{path} is not the name of a table; end it in .csv, .tsv or .xlsx")
    if path.suffix.lower() == ".xlsx":
        import_openpyxl(path)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to write, which takes the place of `path` once it is complete."""
    check_writable(path)
    in_place = path.exists() and not path.is_file()  # a pipe or a device
    target = path.resolve()
    draft = path if in_place else target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        yield draft
        if not in_place:
            draft.replace(target)
    except OSError as error:
        if error.errno is None:  # not the system's, so it is about what was being read
            raise
        raise InputError(f"{path} cannot be written ({error.strerror}); close it, or choose another place") from None
    finally:
        if not in_place:
            draft.unlink(missing_ok=True)


def write_table(path: str | os.PathLike[str], headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Stream rows to a UTF-8 CSV file, or to a workbook if the name ends in .xlsx. None and NaN are left empty."""
    path = Path(path)
    check_table_name(path)
    with replacing(path) as draft:
        if path.suffix.lower() == ".xlsx":
            _write_workbook(path, draft, chain([headers], rows))
            return
        with draft.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, delimiter="\t" if path.suffix.lower() == ".tsv" else ",").writerows(
                [as_text(cell) if isinstance(cell, str) else None if cell != cell else cell for cell in row]
                for row in chain([headers], rows)
            )


def _write_workbook(path: Path, draft: Path, rows: Iterable[Sequence[object]]) -> None:
    openpyxl = import_openpyxl(path)
    workbook = openpyxl.Workbook(write_only=True)
    sheet = workbook.create_sheet("asiangrid")

    cut: list[str] = []

    def stored(value: object) -> object:
        if isinstance(value, float) and not math.isfinite(value):
            return None if math.isnan(value) else str(value)
        if value is None or isinstance(value, int | float | dt.date):
            return value
        if value == "":
            return None
        if len(str(value)) > _LONGEST_CELL:
            cut.append(str(value)[:20])
        cell = openpyxl.cell.WriteOnlyCell(sheet, _CONTROL.sub(" ", str(value)))
        cell.data_type = "s"
        return cell

    for row in rows:
        sheet.append([stored(value) for value in row])
    workbook.save(draft)
    if cut:
        message = "%s: a workbook's cell holds %s characters, so %d were cut, starting with %r; a .csv file keeps all"
        _log.warning(message, path, f"{_LONGEST_CELL:,}", len(cut), cut[0])
