"""Where a Dataset's cells lie in its job. xarray keeps the first job of those that it joins, so no label is trusted."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import pandas as pd
import xarray as xr

from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.values import shown

from ..dataset.metadata import coordinates
from ..job.grid import Grid
from .labels import axes_of, grid_of

_SELECT = "select with sel or isel, one axis at a time and without drop"
_job_labels = lru_cache(maxsize=2)(coordinates)


def stale(evidence: str, remedy: str = "") -> InputError:
    cause = "xarray keeps only the first job when it joins results, and keeps the job when labels or prices change"
    remedy = remedy or "use .asiangrid on each result as it was written, and then join or relabel the answers"
    return InputError(f"the Dataset no longer matches its job: {evidence}. {cause}; {remedy}")


def positions_in_job(surface: xr.Dataset) -> Mapping[str, xr.Variable]:
    """The index of each label on its axis of the job: the surface's own dimensions first, then those selected away."""
    grid = grid_of(surface)
    positions = {dim: _on_axis(surface, grid, dim) for dim in dict.fromkeys([*axes_of(surface), *grid.axes])}
    terms = {name: it for name, it in _job_labels(grid).items() if name in surface.variables and name not in grid.axes}
    # Labels are few, and are read at once even from a lazy Dataset.
    given = xr.Dataset({name: surface.variables[name] for name in terms}).compute(scheduler="synchronous")
    for name, labels in terms.items():
        _check_term(name, given.variables[name], labels.isel({dim: positions[str(dim)] for dim in labels.dims}))
    return positions


def _on_axis(surface: xr.Dataset, grid: Grid, dim: str) -> xr.Variable:
    if dim not in grid.axes:
        if surface.sizes[dim] > 1:
            raise stale(f"it has the dimension {dim!r}, which its job does not")
        raise InputError(f"the Dataset has the dimension {dim!r}, which its job does not; squeeze it away")
    if dim not in surface.coords or surface[dim].dims not in ((), (dim,)):
        raise InputError(f"the Dataset has lost the labels of {dim!r}; {_SELECT}")
    labels = surface[dim].variable
    known = [label.isoformat() if hasattr(label, "isoformat") else label for label in grid.axes[dim].tolist()]
    found = pd.Index(known).get_indexer(labels.values.ravel().tolist())
    if (found < 0).any():
        raise stale(f"it has {dim} = {shown(labels.values.ravel()[found.argmin()])}, which its job does not")
    return xr.Variable(labels.dims, found.reshape(labels.shape))


def _check_term(name: str, given: xr.Variable, expected: xr.Variable) -> None:
    """A label that is no axis: a single value of the job, or a parameter of a model or a scenario."""
    sizes = {**given.sizes, **expected.sizes}
    here, there = (labels.set_dims(sizes).values.ravel() for labels in (given, expected))
    if here.dtype.kind == "M":  # ISO text that was turned into dates
        there = there.astype(here.dtype)
    differs = np.flatnonzero((here != there) & ~(pd.isna(here) & pd.isna(there)))
    if differs.size:
        raise stale(f"it has {name} = {shown(here[differs[0]])}, and its job has {shown(there[differs[0]])}")
