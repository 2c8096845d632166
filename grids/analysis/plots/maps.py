"""Drawing a view over two axes: as a heat map, or as a surface in three dimensions."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d import Axes3D
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from asiangrid.pricing.inputs.values import Floats

from ...job.axes import Values
from .frames import Key, Style, add_key, caption, is_scale, marked, panels_of, place, say_if_empty, span
from .views import STANDARD_ERRORS, View

_FEW_CELLS = 12


def draw_heatmap(view: View) -> Figure:
    figure, panels = panels_of(_with_error_note(view))
    colours = _colours(view.layers[0])
    key: Key = {}
    for axes, heading, cells in panels:
        x, y = _place_cells(axes.xaxis, cells[view.x]), _place_cells(axes.yaxis, cells[view.by])
        mesh = axes.pcolormesh(_edges(x), _edges(y), cells["value"].values, rasterized=True, **colours)
        axes.set_facecolor("#f0f0f0")
        axes.set_title(heading, loc="left", fontsize="medium")
        key.update(_marks(axes, cells, *np.meshgrid(x, y)))
        say_if_empty(axes, cells)
    figure.colorbar(mesh, ax=[panel.axes for panel in panels], label=caption(cells), aspect=28, pad=0.02)
    add_key(figure, key)
    return figure


def draw_surface(view: View) -> Figure:
    figure, panels = panels_of(_with_error_note(view), projection="3d", computed_zorder=False)

    layer = view.layers[0].assign_attrs(logarithmic=False)
    low, high = span(layer["value"].values, layer.attrs["units"])
    key: Key = {}
    for panel in panels:
        axes: Axes3D = panel.axes
        cells = panel.cells
        x, y = np.meshgrid(place(axes.xaxis, cells[view.x]), place(axes.yaxis, cells[view.by]))
        z = cells["value"].values
        known = np.isfinite(z)
        whole = _each_corner(known).all(axis=0)
        _add_faces(axes, np.stack([_each_corner(it)[:, whole].T for it in (x, y, z)], axis=-1), _colours(layer))
        alone = known & ~_each_corner(np.pad(whole, 1)).any(axis=0)  # on no face
        axes.plot(x[alone], y[alone], z[alone], ".", color="#31688e", markersize=3, zorder=3)
        key.update(_marks(axes, cells, x, y, np.where(known, z, low)))
        axes.set(
            xlim=_edges(x[0], 0)[[0, -1]], ylim=_edges(y[:, 0], 0)[[0, -1]], zlim=(low, high), zlabel=caption(cells)
        )
        axes.set_title(panel.heading, loc="left", fontsize="medium")
        axes.view_init(elev=24, azim=-52)
        axes.set_box_aspect((1.3, 1.15, 0.75), zoom=1.06 if len(panels) == 1 else 0.9)
        axes.tick_params(labelsize=8.5, pad=1)
        for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
            axis.set_pane_color("#f7f7f7")
            axis.label.set_size(9.5)
            if isinstance(locator := axis.get_major_locator(), MaxNLocator):
                locator.set_params(nbins=6 if len(panels) == 1 else 4)
        say_if_empty(axes, cells)
    add_key(figure, key)
    return figure


def _place_cells(axis: Axis, labels: xr.DataArray) -> Floats:
    """A few cells each get their own label and the same size."""
    return place(axis, labels, is_scale(labels) and labels.size > _FEW_CELLS)


def _each_corner(values: Values) -> Values:
    """[corner, row, column] of the faces between neighbouring cells."""
    return np.array([values[:-1, :-1], values[:-1, 1:], values[1:, 1:], values[1:, :-1]])


def _add_faces(axes: Axes3D, faces: Floats, colours: Style) -> None:
    """`plot_surface` would draw a face that lacks a corner as a spike."""

    if len(faces):
        mesh = Poly3DCollection(faces, edgecolors=(1, 1, 1, 0.4), linewidths=0.3 * (len(faces) < 3000), **colours)
        mesh.set_array(faces[..., 2].mean(axis=1))
        axes.add_collection3d(mesh)
        mesh.set_clip_on(False)  # a zoomed box reaches past its axes


def _marks(axes: Axes, cells: xr.Dataset, *positions: Floats) -> Key:

    halo: Style = {"path_effects": [withStroke(linewidth=1.8, foreground="white")], "zorder": 4}
    return dict(marked(cells, lambda where, **look: axes.plot(*(it[where] for it in positions), **halo, **look)))


def _edges(centres: Floats, beyond: float = 0.5) -> Floats:
    if centres.size == 1:
        return np.array([centres[0] - 0.5, centres[0] + 0.5])
    first, last = centres[0] - beyond * (centres[1] - centres[0]), centres[-1] + beyond * (centres[-1] - centres[-2])
    return np.concatenate([[first], (centres[1:] + centres[:-1]) / 2, [last]])


def _colours(layer: xr.Dataset) -> Style:

    values = layer["value"].values
    if layer.attrs.get("logarithmic") and (positive := values[values > 0]).size:
        return {"cmap": "viridis", "norm": LogNorm(positive.min(), max(positive.max(), 10 * positive.min()))}
    return {"cmap": "viridis", "norm": Normalize(*span(values, layer.attrs["units"]))}


def _with_error_note(view: View) -> View:
    """A map has no room for bands, so it gives their size in words."""
    layer = view.layers[0]
    bands = layer["band"].values[layer["simulated"].values & np.isfinite(layer["band"].values)] / STANDARD_ERRORS
    if not bands.size:
        return view
    units = {"%": " vol points", "1": ""}.get(layer.attrs["units"], "")
    note = f"simulated: standard error {np.median(bands):.1g}{units} at the median, {bands.max():.1g} at most"
    return view._replace(notes=[*view.notes, note])
