"""The jumps of a price history, and their gaps against those of a constant arrival rate."""

import math
from typing import TYPE_CHECKING

import numpy as np

from asiangrid.pricing.calibration.jumps import FEWEST_JUMPS, Jumps, constant_rate_law

from .figures import BLUE, GREY, RED, new_figure, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_jumps(jumps: Jumps) -> "Figure":
    """The returns with their jumps marked, the count of jumps over time, and the distribution of the gaps."""
    figure = new_figure(11, 7)
    panels = figure.subplot_mosaic([["returns", "returns"], ["count", "gaps"]])
    _draw_returns(panels["returns"], jumps)
    _draw_count(panels["count"], jumps)
    _draw_gaps(panels["gaps"], jumps)
    return figure


def _draw_returns(axes: "Axes", jumps: Jumps) -> None:
    percent = 100 * jumps.returns
    axes.plot(jumps.dates, percent, color=GREY, linewidth=0.5, label="return")
    axes.plot(jumps.dates[jumps.flagged], percent[jumps.flagged], "o", color=RED, markersize=3, label="jump")
    band = [100 * (jumps.drift + side * jumps.threshold * jumps.deviation) for side in (-1, 1)]
    axes.axhspan(band[0], band[1], color=BLUE, alpha=0.12, label=f"±{jumps.threshold:g} standard deviations")
    style(axes, f"Jumps: {jumps.count:,} in {len(percent):,} returns", "date", "log-return (%)")
    axes.legend(frameon=False, ncols=3, loc="lower right", bbox_to_anchor=(1, 0.98))
    _short_dates(axes)


def _draw_count(axes: "Axes", jumps: Jumps) -> None:
    steady = np.linspace(0, jumps.count, len(jumps.dates))
    axes.plot(jumps.dates, np.cumsum(jumps.flagged), color=RED, drawstyle="steps-post", label="found")
    axes.plot(jumps.dates, steady, "--", color=BLUE, label="constant rate")
    style(axes, f"Arrivals: {jumps.intensity:.1f} a year", "date", "jumps so far")
    axes.legend(frameon=False, loc="upper left")
    _short_dates(axes)


def _draw_gaps(axes: "Axes", jumps: Jumps) -> None:
    labels = "gap between jumps (returns)", "share of gaps at most this long"
    if math.isnan(jumps.p_value):
        style(axes, f"Gaps: not tested with fewer than {FEWEST_JUMPS} jumps", *labels)
        return
    gaps = np.sort(jumps.gaps)
    lengths = np.arange(1, gaps[-1] + 2)
    found = np.searchsorted(gaps, lengths, side="right") / len(gaps)
    axes.step(lengths, found, where="post", color=RED, label="found")
    axes.step(lengths, constant_rate_law(lengths, gaps.mean()), "--", where="post", color=BLUE, label="constant rate")
    axes.set(xscale="log", ylim=(0, 1.02))
    axes.xaxis.set_major_formatter("{x:g}")
    style(axes, f"Gaps: Kolmogorov-Smirnov distance {jumps.statistic:.3f}, p-value {jumps.p_value:.4f}", *labels)
    axes.legend(frameon=False, loc="upper left")


def _short_dates(axes: "Axes") -> None:
    from matplotlib import dates

    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(axes.xaxis.get_major_locator()))  # type: ignore[no-untyped-call]
