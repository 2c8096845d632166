"""A job: what to price, and the blocks in which it is priced."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import xarray as xr

from asiangrid.pricing.engines.numerics import ReleasedNumerics
from asiangrid.pricing.inputs.tables.hints import Columns, hinted

from ..job.grid import read_grid
from ..job.jobfile import Table, read_job_file, sections
from ..job.sense import warn_of_units
from ..planning.costs import block_shape
from ..planning.layout import Layout
from ..planning.plan import Plan
from ..planning.survey import survey


@dataclass(frozen=True, eq=False, repr=False)
class Job(Plan):
    """A checked job. Make one with `from_file` or `from_dict`, which raise InputError for bad input.

    They work out its fields: `grid` (what to price), `families` (the methods that its cells need), `layout` (its
    blocks) and `cluster` (the `[cluster]` table, which is no part of the job's identity).

    >>> Job.from_file("job.toml").layout.cells
    6
    """

    cluster: Table

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        *,
        columns: Columns | None = None,
        ignore: Iterable[str] = (),
        encoding: str | None = None,
    ) -> "Job":
        """Read the TOML file at `path`. The paths in it are relative to its folder.

        For the tables that the job names, `columns` gives the header of each key that a file calls otherwise, `ignore`
        lists headers to leave unread, and `encoding` is the code page of those that are not Unicode.

        >>> Job.from_file("job.toml")
        <Job of black_scholes, strike: 3, fixings: 2>
        """
        with hinted(columns, ignore, encoding):
            return cls.from_dict(read_job_file(path), folder=Path(path).parent)

    @classmethod
    def from_dict(cls, table: Mapping[str, object], folder: str | os.PathLike[str] = ".") -> "Job":
        """Take the tables of a job file as the dict `table`. The paths in it are relative to `folder`.

        >>> model, call = {"name": "black_scholes", "sigma": [0.2, 0.3]}, {"strike": 100, "maturity": 1, "fixings": 4}
        >>> Job.from_dict({"model": model, "market": {"spot": 100}, "contract": call})
        <Job of black_scholes, sigma: 2>
        """
        return cls._read(sections(table), Path(folder), warn=True)

    @classmethod
    def _from_spec(cls, spec: Table, released: bool = False) -> "Job":
        """The job that a result records, perhaps of the first release. Its warnings were given when it was run."""
        return cls._read(sections(spec), Path(), warn=False, released=released)

    @classmethod
    def _read(cls, tables: dict[str, Table], folder: Path, warn: bool, released: bool = False) -> "Job":
        grid = read_grid(tables, folder)
        if released:
            grid = replace(grid, numerics=ReleasedNumerics(**vars(grid.numerics)))
        if warn:
            warn_of_units([model.entries for model in grid.models.values()], grid.market.entries, grid.contract.entries)
        families = survey(grid, warn)
        sizes = block_shape(grid, families)
        layout = Layout(tuple(grid.axes), tuple(grid.lengths.values()), tuple(sizes.values()), grid.axes)
        return cls(grid, families, layout, tables.get("cluster", {}))

    @property
    def spec(self) -> Table:
        """The job's identity, fit for JSON: normalised, with its defaults and the data of its files.

        `Job.from_dict(job.spec)` is the same job. It is built anew on each use, so a job stays small when pickled.
        """
        return self.grid.spec()

    def dataset(self) -> xr.Dataset:
        """The result, backed by Dask. Computing a selection prices only the blocks that it touches.

        >>> Job.from_file("job.toml").dataset().price.sel(strike=100).values.round(2)
        array([6.73, 5.94])
        """
        from .lazy import lazy_dataset  # dask.array is slow to import, and a worker has no use for it

        return lazy_dataset(self)

    def with_layout(self, dims: Sequence[str], chunks: Sequence[int]) -> "Job":
        """The same job with its dimensions in the order `dims`, and blocks of `chunks` cells along them.

        >>> Job.from_file("job.toml").with_layout(["fixings", "strike"], [1, 3]).layout.block_count
        2
        """
        if sorted(dims) != sorted(self.layout.dims) or len(chunks) != len(dims) or min(chunks, default=1) < 1:
            raise ValueError(f"chunks {tuple(chunks)} along {tuple(dims)} do not fit the axes {self.layout.dims}")
        shape = tuple(self.grid.lengths[dim] for dim in dims)
        return replace(self, layout=Layout(tuple(dims), shape, tuple(chunks), self.grid.axes))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Job) and self.spec == other.spec

    def __hash__(self) -> int:
        return hash(frozenset(self.grid.lengths.items()))

    def __repr__(self) -> str:
        axes = "".join(f", {dim}: {length}" for dim, length in zip(self.layout.dims, self.layout.shape, strict=True))
        return f"<Job of {', '.join(self.grid.models)}{axes}>"
