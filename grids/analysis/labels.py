"""A result's job, and its labels as people read and type them."""

import json
import math
from collections.abc import Hashable, Iterable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from asiangrid.pricing.inputs.errors import InputError, suggest
from asiangrid.pricing.inputs.values import FREQUENCIES

from ..job.grid import RESULTS, Grid, read_grid
from ..job.jobfile import Table, sections
from ..job.terms import TIMES
from ..planning.layout import label_text

MAIN_TERMS = ("model", "average", "option", "strike", "period", "maturity", "monitoring", "fixings")
"""Shown even where they have one value, so that a row or a plot says what it prices."""
_FREQUENCY_NAMES = {value: name for name, value in FREQUENCIES.items()}


def check_surface(surface: xr.Dataset) -> None:
    missing = [name for name in RESULTS if name not in surface]
    if missing:
        raise InputError(f"the Dataset has no {missing[0]!r}; keep {', '.join(RESULTS)} when you select from a result")


def spec_of(surface: xr.Dataset) -> Table:
    return dict(json.loads(_job_text(surface)))


def grid_of(surface: xr.Dataset) -> Grid:
    return _grid(_job_text(surface))


def _job_text(surface: xr.Dataset) -> str:
    if not isinstance(surface.attrs.get("job"), str):
        raise InputError("the Dataset has no job in its attributes; use a result, or a selection from one")
    return str(surface.attrs["job"])


@lru_cache(maxsize=2)  # a job with many scenarios takes a while to read, and every piece of a store needs it
def _grid(text: str) -> Grid:
    return read_grid(sections(json.loads(text)), Path())


def axes_of(surface: xr.Dataset) -> list[str]:
    """The dimensions, in the order of the arrays."""
    return [str(dim) for dim in surface["price"].dims]


def check_axis(surface: xr.Dataset, name: object, purpose: str) -> str:
    """The name of a dimension, whatever its letter case."""
    key, axes = str(name).strip().lower(), axes_of(surface)
    if key not in axes:
        remedy = suggest(key, axes) if axes and key not in surface.coords else "give it a list of values in the job"
        raise InputError(f"{purpose} needs the axis {key!r}, which this surface does not have; {remedy}")
    return key


def check_variable(surface: xr.Dataset, name: object) -> str:
    """The name of a variable that holds numbers, or that `implied_vol` can add."""
    key = str(name).strip().lower()
    valid = [*dict.fromkeys([*(str(it) for it in surface if it not in ("status", "method")), "implied_vol"])]
    if key not in valid:
        absent = key in ("delta", "gamma", "forward", "lower_bound") or key.startswith("d_")
        remedy = "add it to output.variables and run the job again" if absent else suggest(key, valid)
        raise InputError(f"the surface has no variable {key!r}; {remedy}")
    return key


def is_numeric(labels: xr.DataArray) -> bool:
    return labels.dtype.kind in "fiu"


def typed(name: Hashable, value: object) -> str:
    """A label as it reads best, and as `--sel` takes it: 3M for a maturity of 0.25, weekly for 52 fixings a year."""
    value = value.item() if isinstance(value, np.generic | np.ndarray) else value
    if isinstance(value, float) and name == "monitoring" and value in _FREQUENCY_NAMES:
        return _FREQUENCY_NAMES[value]
    if isinstance(value, float) and name in TIMES and 0 < value < math.inf:
        for unit, per_year in (("Y", 1), ("M", 12), ("D", 365)):
            if abs(value * per_year - round(value * per_year)) < 1e-9 * value:
                return f"{round(value * per_year)}{unit}"
    return label_text(value)


def described(labels: Mapping[Any, object]) -> str:
    """Such as `rho -0.5, maturity 3M, call`."""
    return ", ".join(_phrase(key, typed(key, value)) for key, value in labels.items())


def _phrase(key: str, word: str) -> str:
    if key == "average":
        return "European" if word == "none" else word
    plain = key in ("model", "option") or (key == "monitoring" and word.isalpha())
    return word if plain else f"{key} {word}"


def listing(name: Hashable, values: Iterable[object], most: int = 8) -> str:
    """The first labels of an axis and its last, for a message."""
    listed = list(values)
    if len(listed) > most:
        return f"{listing(name, listed[: most - 2], most)}, …, {typed(name, listed[-1])}"
    return ", ".join(typed(name, value) for value in listed)
