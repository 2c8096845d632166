"""What the plots of a surface share: panels, labels, ticks, and the marks on cells that are not ok."""

import math
import textwrap
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from asiangrid.pricing.codes import Status
from asiangrid.pricing.inputs.values import Floats

from ..labels import is_numeric, typed
from .figures import GREY, RED, new_figure
from .views import View

Style = dict[str, Any]
"""Keywords for matplotlib."""
Key = dict[str, Artist]
"""What the marks and bands mean."""

MARKS: dict[Status, Style] = {
    Status.INEXACT: {"marker": "o", "color": RED, "markerfacecolor": "none"},
    Status.FORMAL: {"marker": "D", "color": "#333333", "markerfacecolor": "none"},
    Status.FAILED: {"marker": "X", "color": RED},
    Status.INVALID: {"marker": "x", "color": "#333333"},
    Status.PENDING: {"marker": ".", "color": GREY},
}
_UNITS = {
    "year": "years",
    "1/year": "per year",
    "1/year^0.5": "per √year",
    "(currency/year)^0.5": "√currency per √year",
}
_MOST_TICKS, _LONGEST_LABEL = 12, 32
_LETTERS_AN_INCH = 13.5


class Panel(NamedTuple):
    axes: Axes
    heading: str
    cells: xr.Dataset


def literal(text: str, longest: int = 10**6) -> str:
    """Text that matplotlib prints as it is: it reads $…$ as mathematics, and hides a label that starts with _."""
    text = text if len(text) <= longest else f"{text[: longest - 1]}…"
    return (" " * text.startswith("_") + text).replace("$", r"\$")


def label_of(dim: str, value: object) -> str:
    return literal(typed(dim, value), _LONGEST_LABEL)


def caption(of: xr.DataArray | xr.Dataset) -> str:
    """A quantity with its units."""
    name, units = of.attrs.get("long_name", "value"), of.attrs.get("units", "1")
    return literal(name if units == "1" else f"{name} ({_UNITS.get(units, units)})")


def panels_of(view: View, **options: object) -> tuple[Figure, list[Panel]]:
    """A figure under the view's title, and its panels. Sizes are in inches."""
    panels = list(view.panels())
    each = len(panels) // len(view.layers)
    columns = each if len(view.layers) > 1 or each <= 3 else {4: 2, 5: 3, 6: 3, 9: 3}.get(each, 4)
    rows = math.ceil(len(panels) / columns)
    width = 6.8 if columns == 1 else 3.7 * columns + 1.4
    height = (3.7 if len(panels) == 1 else 2.0 if columns == 1 else 2.9) * rows * (1.25 if options else 1.0)
    lines = textwrap.wrap("; ".join(filter(None, view.notes)), int(width * _LETTERS_AN_INCH), max_lines=4)
    top = 0.36 + 0.17 * len(lines)
    figure = new_figure(width, height + top)
    engine: Any = figure.get_layout_engine()
    engine.set(rect=(0, 0, 1, height / (height + top)))
    title = view.title[:1].upper() + view.title[1:]
    heading: Style = {"transform": figure.dpi_scale_trans, "va": "top"}
    figure.text(0.1, height + top - 0.08, literal(title, int(width * 10)), size=12, weight="bold", **heading)
    figure.text(0.1, height + top - 0.32, literal("\n".join(lines)), size=9, color="#555555", **heading)
    return figure, [
        Panel(figure.add_subplot(rows, columns, at, **options), literal(textwrap.fill(name, 40, max_lines=3)), cells)
        for at, (name, cells) in enumerate(panels, 1)
    ]


def is_scale(labels: xr.DataArray) -> bool:
    """Whether labels can stand at their own values. Frequencies cannot, as they run towards infinity."""
    frequency = labels.name == "monitoring" or (labels.name == "fixings" and labels.size <= _MOST_TICKS)
    return is_numeric(labels) and not frequency and bool(np.isfinite(labels).all())


def place(axis: Axis, labels: xr.DataArray, scale: bool | None = None) -> Floats:
    """Label an axis, and return where each of its values stands."""
    scale = is_scale(labels) if scale is None else scale
    axis.set_label_text(caption(labels))
    if scale:
        return labels.values.astype(float)
    ticks = np.arange(0, labels.size, math.ceil(labels.size / _MOST_TICKS))
    words = [label_of(str(labels.name), value) for value in labels.values[ticks]]
    if any(word[-1:].isalpha() for word in words) and labels.name != "monitoring":  # a tenor has its own unit
        axis.set_label_text(literal(labels.attrs.get("long_name", labels.name)))
    crowded = axis.axis_name == "x" and len(words) * max(map(len, words)) > 40  # type: ignore[attr-defined]
    slanted: Style = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    axis.set_ticks(ticks, words, **slanted)
    return np.arange(labels.size, dtype=float)


def marked(cells: xr.Dataset, draw: Callable[..., list[Line2D]]) -> Iterator[tuple[str, Artist]]:
    """Call `draw(where, **style)` for each status that needs a mark, and yield the legend's entries."""
    size = float(np.clip(60 / math.sqrt(cells["status"].size), 2.5, 5.5))
    for status, style in MARKS.items():
        if (where := cells["status"].values == status).any():
            yield status.name.lower(), draw(where, linestyle="none", markersize=size, markeredgewidth=0.8, **style)[0]


def add_key(figure: Figure, entries: Key) -> None:
    """What the marks and bands mean, under the panels."""
    if entries:
        options = {"frameon": False, "fontsize": 8.5, "handletextpad": 0.4, "columnspacing": 1.2}
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=len(entries), **options)


def span(values: Floats, units: str) -> tuple[float, float]:
    """The range to show. It is never so narrow that rounding looks like a shape."""
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    least = 1.0 if units == "%" and low > 1 else max(1e-4 * max(abs(low), abs(high)), 1e-12)
    margin = max(least - (high - low), 0.0) / 2
    return low - margin, high + margin


def say_if_empty(axes: Axes, cells: xr.Dataset) -> None:
    if cells["value"].isnull().all():
        priced = cells["status"].isin([Status.OK, Status.INEXACT, Status.FORMAL]).any()
        words = f"no cell here has a value for\n{cells.attrs['long_name']}" if priced else "no cell here is priced"
        write = getattr(axes, "text2D", axes.text)
        write(0.5, 0.5, literal(words), transform=axes.transAxes, ha="center", va="center", backgroundcolor="white")
