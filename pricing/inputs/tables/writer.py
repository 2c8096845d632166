"""Writing a table that a spreadsheet opens safely: text stays text and numbers stay numbers."""

import csv
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

from ..errors import InputError
from .workbook import new_workbook

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_SIGNED_NUMBER = re.compile(r"[-+][\d.,]*\d(?:[eE][-+]?\d+)?%?")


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
            with new_workbook(path, draft) as workbook:
                sheet = workbook.sheet("asiangrid")
                for row in chain([headers], rows):
                    sheet.append(row)
            return
        with draft.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, delimiter="\t" if path.suffix.lower() == ".tsv" else ",").writerows(
                [cell and as_text(cell) if isinstance(cell, str) else None if cell != cell else cell for cell in row]
                for row in chain([headers], rows)
            )
