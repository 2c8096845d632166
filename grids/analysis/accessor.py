"""`Dataset.asiangrid`. Its methods import their work on first use, as every worker imports this module."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@xr.register_dataset_accessor("asiangrid")
class SurfaceAccessor:
    """Analysis of a result, or of a selection from one, whether it is lazy, stored or half finished.

    Arrays come back lazy if the Dataset is lazy. Tables and files are made a piece at a time.
    Whatever rests on the `job` attribute raises InputError if the Dataset no longer matches it, as after a `concat`.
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

        It is NaN where no single volatility does, or where the time value is within the price's error.
        """
        from .cells import implied_vol

        return implied_vol(self._for("implied_vol"))["implied_vol"]

    def arbitrage(self, limit: int = 1000) -> "pd.DataFrame":
        """The cells that allow a static arbitrage beyond their errors, worst first, and at most `limit` of them.

        `attrs["found"]` and `attrs["tested"]` count all cells, by check.
        """
        from .arbitrage import arbitrage

        return arbitrage(self._confirmed(edits_allowed=True), limit)

    def sensitivity(self, along: str, variable: str = "price") -> xr.Dataset:
        """The `slope` of a variable along a numeric axis, from neighbouring cells, and its `error`."""
        from .differences import sensitivity

        return sensitivity(self._for(variable), along, variable)

    def convergence(self, variable: str = "price") -> xr.Dataset:
        """The `limit` of continuous monitoring, each frequency's `gap` to it, and the gap's `error` and `order`."""
        from .differences import convergence

        return convergence(self._for(variable), variable)

    def compare(self, benchmark: object = None, along: str | None = None) -> xr.Dataset:
        """Each model's price, delta, gamma and other variables less those of the benchmark, by default the first.

        `along` names another axis to compare on, such as "scenario" or "average".
        """
        from .differences import compare

        return compare(self._surface, benchmark, along)

    def plot(
        self,
        kind: str | None = None,
        *,
        variable: str | None = None,
        x: str | None = None,
        by: str | None = None,
        benchmark: object = None,
    ) -> "Figure":
        """Draw a smile, heatmap, surface, sweep, convergence, models or density.

        `x` is the horizontal axis, and `by` that of the lines or of a map's rows. Other axes become panels.
        """
        from .plots.kinds import plot

        return plot(self._confirmed(), kind, variable=variable, x=x, by=by, benchmark=benchmark)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML page: statuses, worst errors, arbitrage findings, plots and the job."""
        from .report import write_report

        write_report(self._confirmed(edits_allowed=True), Path(path))

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write a .csv, .tsv, .xlsx or .parquet file with a row for each cell, or a NetCDF (.nc) file."""
        from .export import export

        export(self._surface, Path(path))
