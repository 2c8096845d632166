"""Streaming sheets to a workbook, in which text stays text and numbers stay numbers."""

import datetime as dt
import logging
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

_LONGEST_CELL = 32_767  # characters
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")  # XML cannot hold these
_log = logging.getLogger(__name__)


class Formatted(NamedTuple):
    value: object
    number_format: str


class Sheet:
    def __init__(self, worksheet: Any, cut: list[str]) -> None:
        from openpyxl.cell import WriteOnlyCell
        from openpyxl.styles import Font

        self.worksheet, self.rows = worksheet, 0
        self._cut, self._new_cell, self._bold = cut, WriteOnlyCell, Font("Calibri", 11, bold=True)

    def append(self, row: Iterable[object], bold: bool = False) -> None:
        """None and NaN are left empty."""
        self.worksheet.append([None if value is None else self._stored(value, bold) for value in row])
        self.rows += 1

    def _stored(self, value: object, bold: bool) -> object:
        if isinstance(value, Formatted):
            cell = self._new_cell(self.worksheet, self._stored(value.value, bold))
            cell.number_format = value.number_format
            return cell
        if isinstance(value, float) and not math.isfinite(value):
            return None if math.isnan(value) else str(value)
        if isinstance(value, int | float | dt.date):
            return value
        if value == "":
            return None
        if len(str(value)) > _LONGEST_CELL:
            self._cut.append(str(value)[:20])
        cell = self._new_cell(self.worksheet, _CONTROL.sub(" ", str(value)))
        cell.data_type = "s"
        if bold:
            cell.font = self._bold
        return cell


class Workbook:
    def __init__(self) -> None:
        import openpyxl  # slow to import

        self.sheets = openpyxl.Workbook(write_only=True)
        self.cut: list[str] = []
        """The start of each text that was too long for its cell."""

    def sheet(self, title: str, widths: Sequence[float] = (), frozen: str | None = None) -> Sheet:
        """`frozen` is the first cell that scrolls."""
        from openpyxl.utils import get_column_letter

        worksheet = self.sheets.create_sheet(title)
        worksheet.freeze_panes = frozen
        for column, width in enumerate(widths, 1):
            worksheet.column_dimensions[get_column_letter(column)].width = width
        return Sheet(worksheet, self.cut)


@contextmanager
def new_workbook(path: Path, draft: Path) -> Iterator[Workbook]:
    """It is saved as `draft`, which is to become `path`."""
    yield (workbook := Workbook())
    workbook.sheets.save(draft)
    if cut := workbook.cut:
        message = "%s: a workbook's cell holds %s characters, so %d were cut, starting with %r; a .csv file keeps all"
        _log.warning(message, path, f"{_LONGEST_CELL:,}", len(cut), cut[0])
