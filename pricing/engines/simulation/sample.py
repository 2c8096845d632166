"""The moments of some paths, and how those of two sets of paths merge."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asiangrid.pricing.inputs.values import Floats

from .layout import CROSS, MEAN_CONTROL, MEAN_REST, MOMENTS, SQUARES_CONTROL, SQUARES_REST, SUMMARY, TOTAL


class Sample(NamedTuple):
    paths: int
    moments: Floats
    summaries: Floats

    @classmethod
    def joined(cls, samples: Sequence["Sample"]) -> "Sample":
        """The claims of several runs over the same paths."""
        _, moments, summaries = zip(*samples, strict=True)
        return cls(samples[0].paths, np.concatenate(moments), np.concatenate(summaries))

    @classmethod
    def unpacked(cls, flat: Floats, strikes: int) -> "Sample":
        rows = flat[1:].reshape(-1, 2 * MOMENTS * strikes + SUMMARY)
        return cls(int(flat[0]), rows[:, :-SUMMARY].reshape(-1, 2, MOMENTS, strikes), rows[:, -SUMMARY:])

    def packed(self) -> Floats:
        return np.append(self.paths, np.hstack([self.moments.reshape(len(self.summaries), -1), self.summaries]))

    def first(self, claims: int) -> "Sample":
        return Sample(self.paths, self.moments[:claims], self.summaries[:claims])


def merged(early: Sample | None, late: Sample) -> Sample:
    """By Chan, Golub and LeVeque's formulas, which subtract no large sums."""
    if early is None:
        return late
    paths = early.paths + late.paths
    share, moments = late.paths / paths, early.moments + late.moments
    shifts = {row: late.moments[:, :, row] - early.moments[:, :, row] for row in (MEAN_REST, MEAN_CONTROL)}
    for row, shift in shifts.items():
        moments[:, :, row] = early.moments[:, :, row] + share * shift
    rest, control = shifts.values()
    for row, product in ((SQUARES_REST, rest * rest), (CROSS, rest * control), (SQUARES_CONTROL, control * control)):
        moments[:, :, row] += early.paths * share * product
    summaries = np.maximum(early.summaries, late.summaries)
    summaries[:, TOTAL] = early.summaries[:, TOTAL] + late.summaries[:, TOTAL]
    return Sample(paths, moments, summaries)
