"""The lazy Dataset. The job is one node of its graph, and a task holds no more than a block's position."""

import hashlib
import json
from collections.abc import Sequence
from importlib.metadata import version
from operator import getitem

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import List, Task, TaskRef

from asiangrid.pricing.inputs.values import Floats

from ..job.grid import RESULTS
from ..planning.costs import lane_count
from ..planning.plan import Plan
from .blocks import (
    Block,
    PendingBlock,
    begin_block,
    dtype_of,
    finish_block,
    may_simulate,
    price_block,
    simulate_block_chunk,
)
from .metadata import FORMAT_VERSION, coordinates, variable_attributes


def lazy_dataset(plan: Plan) -> xr.Dataset:
    layout = plan.layout
    attributes = {
        "format_version": FORMAT_VERSION,
        "asiangrid_version": version("asiangrid"),
        "job": json.dumps(plan.grid.spec()),
    }
    token = hashlib.sha256(repr((attributes, layout)).encode()).hexdigest()[:32]
    blocks = _blocks(plan, token)
    variables = {}
    for name in (*RESULTS, *plan.grid.variables):
        meta = np.empty((0,) * len(layout.dims), dtype_of(name))
        values = blocks.map_blocks(getitem, name, dtype=meta.dtype, meta=meta, name=f"{name}-{token}")
        variables[name] = xr.Variable(layout.dims, values, variable_attributes(name))
    return xr.Dataset(variables, coordinates(plan.grid), attributes)


def _blocks(plan: Plan, token: str) -> da.Array:
    """An array whose every chunk is a `Block`."""
    layout = plan.layout
    name = f"block-{token}"
    chunks = da.core.normalize_chunks(layout.chunks, layout.shape)
    meta = np.empty((0,) * len(layout.dims))
    source = dask.delayed(_Sealed(plan), name=f"job-{token}", traverse=False)
    lanes = lane_count(layout.block_count)
    if lanes == 1:
        return da.map_blocks(_price, source, chunks=chunks, dtype=meta.dtype, meta=meta, name=name)

    # There are few blocks, so writing their tasks out costs little.
    tasks = []
    for number in range(layout.block_count):
        index = layout.block_index(number)
        if not may_simulate(plan, number):
            tasks.append(Task((name, *index), _price, TaskRef(source.key), index))
            continue
        pilot = Task((f"pilot-{token}", number), _begin, TaskRef(source.key), number)
        paths = [Task((f"paths-{token}", number, lane), _simulate, pilot.ref(), lane, lanes) for lane in range(lanes)]
        tasks += [pilot, *paths, Task((name, *index), _merge, pilot.ref(), List(*(lane.ref() for lane in paths)))]
    graph = HighLevelGraph.from_collections(name, {task.key: task for task in tasks}, dependencies=[source])
    return da.Array(graph, name, chunks, meta=meta)


class _Sealed:
    """Keeps Dask from searching a plan for tasks, as it does any dataclass."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan


def _price(source: _Sealed, block_id: Sequence[int] = ()) -> Block:
    return price_block(source.plan, source.plan.layout.block_number(block_id))


def _begin(source: _Sealed, number: int) -> PendingBlock:
    return begin_block(source.plan, number)


def _simulate(block: PendingBlock, lane: int, lanes: int) -> list[Floats]:
    return [simulate_block_chunk(block, index) for index in range(lane, block.chunks, lanes)]


def _merge(block: PendingBlock, lanes: Sequence[list[Floats]]) -> Block:
    return finish_block(block, [lanes[index % len(lanes)][index // len(lanes)] for index in range(block.chunks)])
