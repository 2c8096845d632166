"""`Dataset.asiangrid`. What loads Dask's arrays or a library is imported on first use, for the workers' sake."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

from .cells import implied_vol
from .differences import compare, convergence, sensitivity
from .plots.views import Kind

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@xr.register_dataset_accessor("asiangrid")
class SurfaceAccessor:
    """Analysis of a result, or of a selection from one, whether it is lazy, stored or half finished.

    Arrays come back lazy if the Dataset is lazy. Tables and files are made a piece at a time.
    Whatever rests on the `job` attribute raises InputError if the Dataset no longer matches it, as after a `concat`.
    To tell, it compares every label and prices up to five contracts again, which can miss prices within 1e-5 of the
    spot of the job's own. `arbitrage` and `report` exist to find wrong cells, so they refuse only a whole contract that
    differs. `sensitivity`, `convergence`, `compare` and `export` need no job, and work on joined results too.
    """

    def __init__(self, surface: xr.Dataset) -> None:
        self._surface = surface

    def _for(self, variable: str) -> xr.Dataset:
        """Of all variables, only an implied volatility rests on the job."""
        from .provenance import confirmed_on_use

        return confirmed_on_use(self._surface) if str(variable).strip().lower() == "implied_vol" else self._surface

    def _confirmed(self, edits_allowed: bool = False) -> xr.Dataset:
        from .provenance import confirmed

        return confirmed(self._surface, edits_allowed)

    def implied_vol(self) -> xr.DataArray:
        """The Black-Scholes volatility that gives the same contract its price, on the model's own forwards.

        It is NaN where no single volatility does, or where the time value is within the price's error. Its own
        error is the price's over the vega. The geometric average of a factor has no exact mean, so it needs both calls
        and puts in the result.

        >>> surface.asiangrid.implied_vol().sel(strike=100).values.round(4)
        array([0.2, 0.2])
        """
        return implied_vol(self._for("implied_vol"))["implied_vol"]

    def arbitrage(self, limit: int = 1000) -> pd.DataFrame:
        """The cells that allow a static arbitrage beyond their errors, worst first, and at most `limit` of them.

        A row has the `check` (bounds, monotone, convex, parity or arithmetic_geometric), the cell's labels, its
        `price`, the `breach` and what was `allowed`. A check is made wherever the axes have the cells for it.
        `attrs["found"]` and `attrs["tested"]` count all cells, by check.

        >>> surface.asiangrid.arbitrage(limit=10).empty
        True
        """
        from .arbitrage import arbitrage

        return arbitrage(self._confirmed(edits_allowed=True), limit)

    def sensitivity(self, along: str, variable: str = "price") -> xr.Dataset:
        """The `slope` of a `variable` `along` a numeric axis, from neighbouring cells, and its `error`.

        It is the slope of a parabola through each point and its neighbours, on an axis that may be uneven or unsorted.
        The error adds an estimate of what the parabola leaves out to the prices' own, and is NaN with only two points.

        >>> surface.asiangrid.sensitivity("strike").slope.sel(strike=100).values.round(2)
        array([-0.53, -0.52])
        """
        return sensitivity(self._for(variable), along, variable)

    def convergence(self, variable: str = "price") -> xr.Dataset:
        """A `variable`'s `limit` under continuous monitoring, each frequency's `gap` to it, its `error` and `order`.

        The limit is the continuous cell, or else is extrapolated in 1/frequency from the two highest frequencies.
        The order is 1 where the gap halves as the frequency doubles.

        >>> surface.asiangrid.convergence().gap.sel(strike=100).values.round(1)
        array([1.2, 0.4])
        """
        return convergence(self._for(variable), variable)

    def compare(self, benchmark: object = None, along: str | None = None) -> xr.Dataset:
        """Each model's price, delta, gamma and other variables less those of `benchmark`, by default the first.

        `along` names another axis to compare on, such as "scenario" or "average".
        The result also has `relative_price`, and an `error` that is the sum of the two prices' errors.

        >>> surface.asiangrid.compare(12, along="fixings").price.sel(strike=100).values.round(2)
        array([0.79, 0.  ])
        """
        return compare(self._surface, benchmark, along)

    def plot(
        self,
        kind: Kind | None = None,
        *,
        variable: str | None = None,
        x: str | None = None,
        by: str | None = None,
        benchmark: object = None,
        log: bool = False,
    ) -> "Figure":
        """Draw `variable` in one `kind` of plot: smile, heatmap, surface, sweep, convergence, models or density.

        `x` is the horizontal axis, and `by` that of the lines or of a map's rows. Other axes become panels.
        A models plot subtracts the model `benchmark`, by default the first.
        With `log`, a density plot has a logarithmic scale, which shows the tails.

        Of a long axis an even sample is drawn, and the subtitle says so. A simulated price's band is two standard
        errors. An average with no `density` gets one from the curvature of simulated prices. For labels in a script
        that DejaVu Sans lacks, such as Chinese, set `font.family` in a `matplotlibrc` file.

        >>> surface.asiangrid.plot("sweep", x="strike", by="fixings").savefig("prices.png")
        """
        from .plots.kinds import plot

        return plot(self._confirmed(), kind, variable=variable, x=x, by=by, benchmark=benchmark, log=log)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML page to `path`: statuses, worst errors, arbitrage findings, plots and the job.

        >>> surface.sel(strike=100, fixings=12).asiangrid.report("report.html")
        """
        from .report.page import write_report

        write_report(self._confirmed(edits_allowed=True), Path(path))

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write to `path` a .csv, .tsv, .xlsx or .parquet file with a row for each cell, or a NetCDF (.nc) file.

        Rows come in the order of the store's blocks, and a missing number is empty. A Parquet file has the job in its
        metadata. A workbook holds at most 1,048,575 cells of the grid.

        >>> surface.asiangrid.export("prices.csv")
        """
        from .export import export

        export(self._surface, Path(path))
