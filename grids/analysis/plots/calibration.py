"""Market against model, one smile a maturity."""

import math
from typing import TYPE_CHECKING

import numpy as np

from asiangrid.pricing.calibration import Fit

from .figures import BLUE, RED, new_figure, style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 24


def plot_fit(fit: Fit) -> "Figure":
    """The quoted and the fitted implied volatilities by strike. Of very many maturities, an even sample is drawn."""
    table, slices = fit.table, fit.slices()
    scale, name, unit = (
        (1, "normal volatility", "") if fit.is_normal else (100, "implied volatility (%)", " vol points")
    )
    shown = np.unique(np.linspace(0, len(slices) - 1, _MOST_PANELS).round().astype(int))
    columns = min(len(shown), 3 if len(shown) in (5, 6, 9) else 4)
    rows = math.ceil(len(shown) / columns)
    figure = new_figure(max(3.2 * columns, 6.4), 2.7 * rows + 0.9)
    for panel, index in enumerate(shown, 1):
        title, members = slices[index]
        axes = figure.add_subplot(rows, columns, panel)
        strikes = table["strike"][members]
        axes.plot(strikes, scale * table["market_vol"][members], "o", color=RED, markersize=4, label="market")
        axes.plot(strikes, scale * table["model_vol"][members], ".-", color=BLUE, markersize=3, label="model")
        style(axes, title, "strike", name if (panel - 1) % columns == 0 else "")
        low, high = axes.get_ylim()
        margin = max(1 - (high - low), 0) / 2  # or a flat smile would magnify its rounding
        axes.set_ylim(low - margin, high + margin)
    figure.axes[0].legend(frameon=False)
    sample = f" ({len(shown)} of {len(slices)} maturities shown)" if len(shown) < len(slices) else ""
    error = np.sqrt(np.mean(fit.vol_errors**2))
    figure.suptitle(f"{fit.model.name} on {len(table['strike']):,} quotes: rms error {error:.3f}{unit}{sample}")
    return figure
