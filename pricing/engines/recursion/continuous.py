"""A continuous average as the limit of midpoint schedules.

The midpoint rule is symmetric in time, so its error is a series in even powers of the step, and Richardson's
extrapolation removes them one by one.
"""

from collections.abc import Callable

import numpy as np

from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.models.sets import Dynamics

from .refine import GREEK_MARGIN
from .sums import Law, Sum, laws

_PARTS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024)
_DEPTH = 5
_INNER_SHARE = 0.03  # of the tolerance, for each schedule, as extrapolation magnifies their errors
_MAX_FIXINGS = 4000


def midpoints(edges: Floats, parts: int) -> tuple[Floats, Floats]:
    """The middles and widths of cells, `parts` to each piece between the edges, or a multiple for a longer piece."""
    lengths = np.diff(edges)
    counts = parts * np.ceil(lengths / lengths.mean() - 0.25).clip(1).astype(int)
    widths = np.repeat(lengths / counts, counts)
    within = np.arange(widths.size) - np.repeat(counts.cumsum() - counts, counts)
    return np.repeat(edges[:-1], counts) + (within + 0.5) * widths, widths


def _weights(parts: tuple[int, ...]) -> Floats:
    """Lagrange's weights for the value at a step of zero."""
    squares = [part * part for part in parts]
    return np.array([np.prod([own / (own - other) for other in squares if other != own]) for own in squares])


_WEIGHTS = [_weights(_PARTS[max(0, level + 1 - _DEPTH) : level + 1]) for level in range(len(_PARTS))]


def extrapolated(dynamics: Dynamics, discretised: Callable[[int], Sum], orders: int) -> Law:
    """Refine until two extrapolations in a row have changed little, for each parameter set on its own."""
    open_sets = np.arange(len(dynamics.rows))
    history: list[Law] = []
    limits: list[Floats] = []
    for parts, weights in zip(_PARTS, _WEIGHTS, strict=True):
        one = discretised(parts)
        tolerance = one.tolerance
        open_dynamics = dynamics._replace(rows=dynamics.rows[open_sets])
        history += laws(open_dynamics, [one._replace(tolerance=_INNER_SHARE * tolerance)], orders)
        recent = list(zip(weights, history[-_DEPTH:], strict=True))
        limits.append(np.asarray(sum(weight * law.values for weight, law in recent)))
        if len(limits) == 1:
            result = Law(np.empty(limits[0].shape), np.empty(history[0].errors.shape), history[0].bandwidths.copy())
        if len(limits) < 4:
            continue
        first, second, third = (limit[:, 0] for limit in limits[-3:])
        change = np.maximum(4.0 * abs(third - second), abs(second - first))  # a near atom makes them erratic
        inherited = sum(abs(weight) * law.errors for weight, law in recent)
        result.values[open_sets], result.errors[open_sets] = limits[-1], change + inherited
        result.bandwidths[open_sets] = history[-1].bandwidths
        # More fixings cannot make up for what each schedule lacks.
        allowed = max(0.9 * tolerance, 1e-13) / GREEK_MARGIN**one.derivative
        going = ((change + inherited > allowed) & (change > 0.5 * inherited)).any(axis=1)
        if not going.any() or one.spans.size > _MAX_FIXINGS:
            break
        if not going.all():
            open_sets, limits = open_sets[going], [limit[going] for limit in limits]
            history = [Law(*(part[going] for part in law)) for law in history]
    if not one.derivative:
        ceiling = np.minimum(one.thresholds, 1.0)
        result.values[:, 0] = result.values[:, 0].clip(np.minimum(ceiling, 0.0), ceiling)
    return result
