"""Where the cells of one job lie among those of another that has the same inputs for them.

Every key of every table is compared, whatever it means, and exactly. A value may be fixed in one job and lie on an
axis, or in a scenarios file, in the other. Labels of models and of scenarios are no inputs.
"""

import itertools
import json
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..dataset.blocks import Region
from ..job.axes import Varying, plain
from ..job.grid import Grid
from ..job.jobfile import Table
from ..job.parameters import Indices, ModelSweep
from ..job.scenarios import LABEL
from ..planning.layout import Layout
from .header import differences

_DAYS = "recorded_days"


class Places(NamedTuple):
    """For each cell of a region, where the old job has it."""

    block: Indices
    """-1 where it has not."""
    offset: Indices
    """In that block's chunk, flattened."""


@dataclass(frozen=True)
class _Lookup:
    """Finds the index along one of the old job's axes. With no axis, it checks a value that the old job fixes."""

    dim: str | None
    indices: Mapping[tuple[Hashable, ...], int]
    """By the values of the keys that move along that axis."""
    wanted: tuple[Any, ...]
    """What the new job has for those keys."""

    def find(self, region: Region) -> Indices:
        """An array that broadcasts over the region, with -1 for values that the old job lacks."""
        varying = {value.dim for value in self.wanted if isinstance(value, Varying)}
        dims = [dim for dim in region if dim in varying]
        found = []
        for point in itertools.product(*(region[dim] for dim in dims)):
            at = dict(zip(dims, point, strict=True))
            values = (it.values.item(at[it.dim]) if isinstance(it, Varying) else it for it in self.wanted)
            found.append(self.indices.get(tuple(map(_comparable, values)), -1))
        return np.array(found, np.intp).reshape([len(region[dim]) if dim in varying else 1 for dim in region])


class Overlap:
    def __init__(self, old: Grid, layout: Layout, new: Grid) -> None:
        """`layout` is that of the old job's store."""
        self._layout = layout
        self._pairs: dict[int, list[tuple[int, list[_Lookup]]]] = {}
        """For each new model, the old ones that may hold its cells."""
        self.obstacles = list(_common_differences(old, new))
        """The keys on which the jobs differ throughout, in words. If there are any, they share no cell."""
        if self.obstacles:
            return
        nearest: list[str] = []
        for (mine, model), (theirs, other) in itertools.product(*(enumerate(it.models.values()) for it in (new, old))):
            had, wanted = _inputs(old, other), _inputs(new, model)
            if differing := list(_fixed_differences(had, wanted)):
                nearest = min(nearest or differing, differing, key=len)
            else:
                self._pairs.setdefault(mine, []).append((theirs, list(_lookups(had, wanted))))
        self.obstacles = [] if self._pairs else nearest

    def places(self, region: Region) -> Places:
        shape = tuple(map(len, region.values()))
        places = Places(np.full(shape, -1, np.intp), np.zeros(shape, np.intp))
        for position, model in enumerate(region.get("model", [0])):
            part = (*(slice(position, position + 1) if dim == "model" else slice(None) for dim in region), ...)
            for old_model, lookups in self._pairs.get(model, ()):
                found = self._locate(region, old_model, lookups)
                fresh = (places.block[part] < 0) & (found.block >= 0)
                np.copyto(places.block[part], found.block, where=fresh)
                np.copyto(places.offset[part], found.offset, where=fresh)
        return places

    def _locate(self, region: Region, old_model: int, lookups: list[_Lookup]) -> Places:
        layout, there = self._layout, np.array(True)
        indices: dict[str | None, Indices] = {"model": np.array(old_model)}
        for lookup in lookups:
            indices[lookup.dim] = lookup.find(region)
            there = there & (indices[lookup.dim] >= 0)
        block = offset = np.array(0, np.intp)
        for dim, count, length in zip(layout.dims, layout.block_counts, layout.chunks, strict=True):
            # Along an axis that only another model has, this model's cells are all alike.
            chunk, within = np.divmod(indices.get(dim, 0), length)
            block, offset = block * count + chunk, offset * length + within
        return Places(np.where(there, block, -1), offset)


def _inputs(grid: Grid, model: ModelSweep) -> Table:
    tables = {"model": {**model.kind.defaults, **model.entries}, "market": grid.market.entries}
    tables["contract"] = grid.contract.entries
    keys = ((name, key) for name, table in tables.items() for key in table if key not in (LABEL, _DAYS))
    return {f"{name}.{key}": tables[name][key] for name, key in keys}


def _comparable(value: object) -> Hashable:
    value = plain(value)
    return value if isinstance(value, int | float | str | None) else json.dumps(value, sort_keys=True)


def _lookups(had: Table, wanted: Table) -> Iterator[_Lookup]:
    axes: dict[str, list[str]] = {}
    for key in {**had, **wanted}:
        if isinstance(had.get(key), Varying):
            axes.setdefault(had[key].dim, []).append(key)
        elif isinstance(wanted.get(key), Varying):
            yield _Lookup(None, {(_comparable(had.get(key)),): 0}, (wanted[key],))
    for dim, keys in axes.items():
        rows = zip(*(map(_comparable, had[key].values.tolist()) for key in keys), strict=True)
        yield _Lookup(dim, {row: index for index, row in enumerate(rows)}, tuple(map(wanted.get, keys)))


def _fixed_differences(had: Table, wanted: Table) -> Iterator[str]:
    for key in {**had, **wanted}:
        old, new = had.get(key), wanted.get(key)
        if not isinstance(old, Varying) and not isinstance(new, Varying) and _comparable(old) != _comparable(new):
            yield next(differences(plain(old), plain(new), key), key)


def _common_differences(old: Grid, new: Grid) -> Iterator[str]:
    """In all that the jobs record beside the values that each cell takes from the models, market and contract."""
    specs, days = [], []
    for grid in (old, new):
        spec = {name: table for name, table in grid.spec().items() if name not in ("model", "models")}
        days.append({(calendar, year): text for calendar, year, text in spec["market"].pop(_DAYS, ())})
        for name, sweep in (("market", grid.market), ("contract", grid.contract)):
            spec[name] = {key: value for key, value in spec.get(name, {}).items() if key not in sweep.entries}
        spec["output"] |= {"variables": sorted(grid.variables)}
        specs.append(json.loads(json.dumps(spec)))
    yield from differences(*specs)
    # A job records the years that it reaches, so a later maturity adds years and changes no earlier cell.
    for calendar, year in sorted(days[0].keys() & days[1].keys()):
        if days[0][calendar, year] != days[1][calendar, year]:
            yield f"market: the calendar {calendar} gave other days for {year}"
