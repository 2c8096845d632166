"""How large a table may be, and the checks that need only its bytes."""

import re
from itertools import islice
from pathlib import Path

from ..errors import InputError

MAX_BYTES = 100_000_000
MAX_ROWS = 1_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = MAX_BYTES // 2  # as many as the largest file can fill
_LONGEST_LINE = 1_000_000  # bytes, which several of the longest cells fit in
_LINES_AROUND = 1_000  # titles, comments and footers
_FILLED_ROW = re.compile(rb'(?:"[^"]++"|[^,;\t|\r\n "\0])(?:[^\r\n"]++|"[^"]*+")*+')


class TooLargeError(InputError):
    """A table is past a limit."""


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            data = b"" if size > MAX_BYTES else file.read() if size else file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); check the path") from None
    if max(size, len(data)) > MAX_BYTES:  # a pipe has no size
        raise TooLargeError(f"{path} is larger than the limit of {MAX_BYTES // 10**6} MB; split it")
    return data


def check_lines(path: Path, data: bytes) -> None:
    """On the bytes, so that a file past the limits is refused before it takes time and memory."""
    for start in range(0, len(data) - _LONGEST_LINE, _LONGEST_LINE):
        if all(data.find(end, start, start + _LONGEST_LINE) < 0 for end in (b"\n", b"\r")):
            raise TooLargeError(
                f"{path} has a line of more than {_LONGEST_LINE:,} bytes; give a table with a row a line"
            )
    lines, most = max(data.count(b"\n"), data.count(b"\r")), MAX_ROWS + _LINES_AROUND
    if lines > 4 * MAX_ROWS or (lines > most and next(islice(_FILLED_ROW.finditer(data), most, None), None)):
        raise too_long(path)


def too_long(path: Path, limit: int = MAX_ROWS) -> InputError:
    return TooLargeError(f"{path} has more than the limit of {limit:,} rows; split it")


def too_many_cells(path: Path, width: int) -> InputError:
    problem = f"{path} has {width:,} columns, and with its rows more than the limit of {MAX_CELLS:,} cells"
    return TooLargeError(f"{problem}; remove the columns not needed, or split it")


def may_be_too_large(path: Path) -> bool:
    """A quick look at a text file. No header is wider than the most separators in one of the first lines."""
    if not path.is_file() or (data := read_bytes(path)).startswith(b"PK"):  # a pipe can be read only once
        return False
    first = data[: 2 * _LONGEST_LINE].splitlines()[:_LINES_AROUND]
    width = 1 + max((line.count(mark) for line in first for mark in b",;\t|"), default=0)
    lines = max(data.count(b"\n"), data.count(b"\r"))
    return lines > MAX_ROWS or width > MAX_COLUMNS or width * lines > MAX_CELLS
