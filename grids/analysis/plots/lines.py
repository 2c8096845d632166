"""Drawing a view as lines, with their error bands."""

import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from asiangrid.pricing.inputs.values import Floats

from ..labels import is_numeric
from .figures import BLUE, GREY, RED, style
from .frames import Key, Style, add_key, caption, label_of, literal, marked, panels_of, place, say_if_empty, span
from .views import STANDARD_ERRORS, View

_COLOURS = (BLUE, RED, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333")  # Okabe and Ito
_DASHES = ("-", "--", ":")
_FEW_POINTS = 15


def draw_lines(view: View, zero: bool = False) -> Figure:
    """`zero` draws the level that differences are measured from."""
    figure, panels = panels_of(view)
    key: Key = {}
    first: dict[str, Axes] = {}
    for axes, heading, cells in panels:
        quantity = caption(cells)
        letters = 48 if len(panels) == 1 else 30 if len(view.layers) == 1 else 20
        style(axes, heading, "", textwrap.fill(quantity, letters))
        at = place(axes.xaxis, cells[view.x])
        lines = _draw(axes, at, cells, _styles(cells[view.by] if view.by else None), key)
        if zero:
            axes.axhline(0, color=GREY, linewidth=0.8, zorder=1)
        if (leader := first.setdefault(quantity, axes)) is not axes:
            axes.sharey(leader)
    for axes, layer in zip(first.values(), view.layers, strict=True):
        _set_range(axes, layer, zero)
    if view.by:
        labels = [label_of(view.by, value) for value in view.layers[0][view.by].values]
        options = {"frameon": False, "fontsize": 9, "title_fontsize": 9, "alignment": "left"}
        figure.legend(lines, labels, title=literal(view.by, 32), loc="outside right center", **options)
    add_key(figure, key)
    return figure


def _styles(labels: xr.DataArray | None) -> list[Style]:
    """Numbers get shades in their order, and names get distinct colours."""

    if labels is not None and is_numeric(labels) and labels.size > 3:
        return [{"color": colour} for colour in colormaps["viridis"](np.linspace(0, 0.88, labels.size))]
    return [
        {"color": _COLOURS[line % len(_COLOURS)], "linestyle": _DASHES[line // len(_COLOURS) % len(_DASHES)]}
        for line in range(1 if labels is None else labels.size)
    ]


def _draw(axes: Axes, at: Floats, cells: xr.Dataset, styles: list[Style], key: Key) -> list[Line2D]:

    values, bands = cells["value"].values, cells["band"].values
    lines = []
    for value, band, look in zip(values, bands, styles, strict=True):
        known = np.pad(np.isfinite(value), 1)
        alone = known[1:-1] & ~known[:-2] & ~known[2:]  # or no line would show it
        dots = np.ones_like(alone) if at.size <= _FEW_POINTS else alone
        marker = {"marker": "o", "markersize": 3, "markevery": dots.tolist()} if dots.any() else {}
        lines += axes.plot(at, value, linewidth=1.5, **marker, **look)
        axes.fill_between(at, value - band, value + band, color=look["color"], alpha=0.22, linewidth=0)
        axes.vlines(at[alone], (value - band)[alone], (value + band)[alone], color=look["color"], alpha=0.4)
    if (cells["simulated"] & cells["band"].notnull()).any():
        key[f"±{STANDARD_ERRORS:g} standard errors"] = Patch(color=GREY, alpha=0.35, linewidth=0)

    across, has_value = np.broadcast_to(at, values.shape), np.isfinite(values)

    def mark(where: NDArray[np.bool_], **look: Any) -> list[Line2D]:
        foot = np.unique(across[where & ~has_value])
        axes.plot(foot, np.full(foot.size, 0.02), transform=axes.get_xaxis_transform(), **look)
        return axes.plot(across[where & has_value], values[where & has_value], **look)

    key.update(marked(cells, mark))
    axes.update_datalim([(at.min(), 0), (at.max(), 0)], updatey=False)
    axes.autoscale_view(scaley=False)
    say_if_empty(axes, cells)
    return lines


def _set_range(axes: Axes, layer: xr.Dataset, zero: bool) -> None:
    """Bands count only as far as they leave the lines readable."""
    values, bands = layer["value"].values.ravel(), np.nan_to_num(layer["band"].values.ravel())
    if layer.attrs.get("logarithmic") and (values > 0).any():
        axes.set_yscale("log")
        return
    low, high = span(np.append(values, [0.0] * zero), layer.attrs["units"])
    reach = np.minimum(bands, max(high - low, 2 * float(np.median(bands))) / 2)
    low, high = span(np.concatenate([values - reach, values + reach, [low, high]]), layer.attrs["units"])
    axes.set_ylim(low - 0.06 * (high - low), high + 0.05 * (high - low))
    axes.ticklabel_format(axis="y", useOffset=False)
