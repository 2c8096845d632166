"""The risk workbook: the totals with their charts, then each trade, then its delta and vega at each pillar."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from asiangrid.pricing.inputs.tables import Table
from asiangrid.pricing.inputs.tables.workbook import Formatted, Sheet, new_workbook
from asiangrid.pricing.inputs.tables.writer import replacing
from asiangrid.pricing.inputs.values import Floats

from ..output import own_columns
from .totals import buckets, caveat, ladder_headers, subject, totals, trade_columns

_MONEY, _LOTS = "#,##0.00", "#,##0.000"
_FORMATS = dict.fromkeys(("value", "theta", "delta", "vega", "rho"), _MONEY) | {"delta_lots": _LOTS, "gamma": _LOTS}
_CHART_COLUMN, _CHART_ROWS = "I", 20


def write_workbook(risk: xr.Dataset, table: Table, path: Path) -> None:
    lot_size = risk.attrs.get("lot_size")
    with replacing(path) as draft, new_workbook(path, draft) as workbook:
        _write_totals(workbook.sheet("Totals", widths=[17] * 7), risk)
        _write_trades(workbook.sheet("Trades", widths=[14] * (len(table.headers) + 12), frozen="A2"), risk, table)
        grids = [("Delta in lots", "delta", lot_size, _LOTS)] if lot_size else []
        grids += [("Delta", "delta", 1, _MONEY)] + [("Vega", "vega", 1, _MONEY)] * bool(risk.sizes["expiry"])
        for title, name, unit, style in grids:
            sheet = workbook.sheet(title, widths=[13] * (risk[name].shape[1] + 1), frozen="B2")
            _write_by_pillar(sheet, risk[name] / unit, style)


def _write_totals(sheet: Sheet, risk: xr.Dataset) -> None:
    sheet.append([f"Risk of {subject(risk)}"], bold=True)
    for total in totals(risk):
        amount = Formatted(total.amount, _LOTS if total.decimals > 2 else _MONEY)
        sheet.append([total.name, amount, "; ".join(filter(None, (total.caveat, total.meaning)))])

    labels, amounts, left_out = buckets(risk, "delta")
    columns = {"delta": (amounts, _MONEY)}
    if lot_size := risk.attrs.get("lot_size"):
        columns["delta in lots"] = amounts / lot_size, _LOTS
    first = _write_block(sheet, "future", labels, columns, left_out)
    if labels:
        _add_chart(sheet, "bar", f"{[*columns][-1].capitalize()} by future", first, [len(columns) + 1], place=0)

    if risk["ladder"].size:
        prices, vols = ladder_headers(risk)
        columns = {header: (changes, _MONEY) for header, changes in zip(vols, risk["ladder"].values.T, strict=True)}
        first = _write_block(sheet, "change in value", prices, columns, caveat(risk, "value"))
        _add_chart(sheet, "line", "Change in value by price and volatility", first, range(2, len(vols) + 2), place=1)
        if problem := risk.attrs.get("ladder_problem"):
            sheet.append([problem])
    if risk.sizes["expiry"]:
        labels, amounts, left_out = buckets(risk, "vega")
        _write_block(sheet, "expiry", labels, {"vega": (amounts, _MONEY)}, left_out)


def _write_block(
    sheet: Sheet, corner: str, labels: Sequence[str], columns: dict[str, tuple[Floats, str]], left_out: str
) -> int:
    """A small table, whose columns have values and a number format. Returns the row of its header."""
    sheet.append([])
    sheet.append([corner, *columns], bold=True)
    first = sheet.rows
    for row, label in enumerate(labels):
        sheet.append([label, *(Formatted(float(values[row]), style) for values, style in columns.values()), left_out])
    return first


def _add_chart(sheet: Sheet, kind: str, title: str, first: int, columns: Sequence[int], place: int) -> None:
    """Of the block that was just written."""
    from openpyxl.chart import BarChart, LineChart, Reference

    chart, cells = BarChart() if kind == "bar" else LineChart(), sheet.worksheet
    chart.add_data(Reference(cells, columns[0], first, columns[-1], sheet.rows), titles_from_data=True)
    chart.set_categories(Reference(cells, 1, first + 1, 1, sheet.rows))
    chart.title, chart.width, chart.height = title, 22, 9.5  # centimetres
    chart.title.overlay = chart.x_axis.delete = chart.y_axis.delete = chart.varyColors = False
    chart.x_axis.tickLblPos, chart.y_axis.number_format = "low", "General"
    for series in chart.series:
        series.smooth = series.invertIfNegative = False
    if kind == "bar":
        chart.legend = None
    cells.add_chart(chart, f"{_CHART_COLUMN}{2 + place * _CHART_ROWS}")


def _write_trades(sheet: Sheet, risk: xr.Dataset, table: Table) -> None:
    results = trade_columns(risk)
    headers, own = own_columns(table, results, for_workbook=True)
    sheet.append([*headers, *results], bold=True)
    styles = [None] * len(own) + [_FORMATS.get(name) for name in results]
    for row in zip(*own, *results.values(), strict=True):
        sheet.append([Formatted(cell, style) if style else cell for cell, style in zip(row, styles, strict=True)])


def _write_by_pillar(sheet: Sheet, values: xr.DataArray, style: str) -> None:
    """A pillar that a trade does not read is left empty."""
    sheet.append(["trade", *values[values.dims[1]].values], bold=True)
    for label, row in zip(values["trade"].values, values.values, strict=True):
        cells = ["none"] if np.isnan(row).any() else [Formatted(it, style) if it else None for it in row.tolist()]
        sheet.append([label, *cells])
