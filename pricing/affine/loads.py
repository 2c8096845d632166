"""From a schedule to the loads of a sweep."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..contracts.schedule import Schedule
from ..inputs.values import Floats
from .process import Process
from .sweep import Loads
from .work import AT, AT_Z, DELIVERY, DURING, DURING_Z, SHAPE, TIME

_SHAPE_NODES = 0.5 - 0.5 * np.cos(np.pi * (np.arange(8) + 0.5) / 8)  # Chebyshev's, on (0, 1)


class Load(NamedTuple):
    """`constant` + `by_z`·z units, where z is the variable of the transform."""

    constant: float = 0.0
    by_z: float = 0.0


NO_LOAD, Z = Load(), Load(by_z=1.0)


def loads_of(
    process: Process, schedule: Schedule, on_average: Load, on_final: Load = NO_LOAD, edges: Floats | None = None
) -> Loads:
    """Loads on the average's random part and on the underlying at maturity. `edges` cut a window into pieces."""
    times = (schedule.window if edges is None else edges) if schedule.density else schedule.times
    count, final, future = len(times), on_final != NO_LOAD, process.reads_future
    knots = np.zeros((max(1, count + final + future), SHAPE))
    knots[:count, TIME] = times
    if schedule.density:
        knots[1:count, DURING], knots[1:count, DURING_Z] = (schedule.density * load for load in on_average)
    else:
        knots[:count, AT_Z] = schedule.weights if on_average.by_z == 1 else on_average.by_z * schedule.weights
        if on_average.constant:
            knots[:count, AT] = on_average.constant * schedule.weights
    if final:
        knots[count, [TIME, AT, AT_Z]] = schedule.maturity, *on_final
    if future:
        _deliver(knots, process.underlying.deliveries(knots[:-1, TIME]))
    return Loads(knots, process.target, process.seed if future else 0.0)


def _deliver(knots: Floats, deliveries: Floats) -> None:
    """The last knot is the delivery of the last future that is read. A knot before a roll names its own."""
    knots[-1, TIME] = deliveries.max(initial=0.0)
    rolls = np.flatnonzero(np.diff(deliveries))
    knots[rolls, DELIVERY] = np.maximum(deliveries[rolls], np.finfo(float).tiny)  # 0 would say that there is no roll


def linear_loads(
    process: Process, schedule: Schedule, on_average: float, on_final: float
) -> Iterator[tuple[Process, Loads]]:
    """The loads of on_average·A + on_final·U(T) for a factor, less the past. On a curve, each set has its own."""
    wanted = Load(by_z=on_average), Load(by_z=on_final)
    if not process.on_curve:
        yield process, loads_of(process, schedule, *wanted)
        return
    for number in range(len(process.models)):
        one = replace(process, models=process.models.take([number]))
        edges = schedule.pieces(one.market, 0.25 * one.smooth_span(schedule)) if schedule.density else None
        knots, target, seed = loads_of(one, schedule, *wanted, edges)
        knots[:, AT_Z] *= one.rescaling(np.minimum(knots[:, TIME], schedule.last_time))[0]
        if edges is not None:  # within each piece of the window, a polynomial follows the rescaling
            spans = np.diff(edges)[:, None]
            scales = one.rescaling((edges[:-1, None] + spans * _SHAPE_NODES).ravel())
            powers = np.linalg.solve(np.vander(_SHAPE_NODES, increasing=True), scales.reshape(spans.size, -1).T).T
            knots = np.hstack([knots, np.zeros((len(knots), _SHAPE_NODES.size))])
            knots[1 : edges.size, SHAPE:] = powers / spans ** np.arange(_SHAPE_NODES.size)
        yield one, Loads(knots, target, seed)
