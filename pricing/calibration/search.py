"""A global least-squares search: screen many random starts, then polish the best."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from ..errors import InputError
from ..models import ModelSet
from ..spread import Spread
from ..values import Floats, count
from .space import Space

T = TypeVar("T")

MAX_STARTS = 1_000_000
_BATCH = 100  # starts screened in one task
_STEP = 1e-5  # of a finite difference, in coordinates
_TRIAL_STEPS, _FINAL_STEPS = 40, 300


class Residuals(Protocol):
    def __call__(self, models: ModelSet, rough: bool = False) -> Floats:
        """[set, residual], with NaN for a set that cannot be judged. `rough` may trade accuracy for time."""

    @property
    def resolution(self) -> float:
        """The size below which a residual means nothing."""


class Polished(NamedTuple):
    loss: float
    point: Floats
    converged: bool


class _GoodEnough(Exception):
    pass


@dataclass(frozen=True)
class Search:
    space: Space
    residuals: Residuals

    def run(self, starts: int, polish: int, seed: int, spread: Spread) -> Polished:
        """Polish the model's own parameters and the `polish` best of `starts` random ones, then finish the best."""
        starts, polish = count("starts", starts, 0, MAX_STARTS), count("polish", polish, 1, 1000)
        points = self.space.draw(starts, count("seed", seed, 0, 2**63 - 1))
        if len(points):
            batches = np.split(points, range(_BATCH, len(points), _BATCH))
            losses = np.concatenate(_results(spread(self.screen, batches, "batches of starts")))
            candidates = [self.space.start, *points[np.argsort(losses, kind="stable")[:polish]]]
            best = min(_results(spread(self.trial, candidates, "polished starts")), key=lambda result: result.loss)
        else:
            best = Polished(np.inf, self.space.start, False)
        best = best if best.converged else self.polish(best.point)
        if not np.isfinite(best.loss):
            problem = self.space.models(best.point).problem(0) or "its prices are not finite"
            raise InputError(f"no start could be priced ({problem}); loosen the bounds, or change what is fixed")
        return best

    def screen(self, points: Floats) -> Floats:
        losses = np.sum(self.at(points, rough=True) ** 2, axis=1)
        return np.where(np.isnan(losses), np.inf, losses)

    def trial(self, point: Floats) -> Polished:
        return self.polish(point, _TRIAL_STEPS)

    def at(self, points: Floats, rough: bool = False) -> Floats:
        return self.residuals(self.space.models(points), rough)

    def jacobian(self, point: Floats, here: Floats) -> Floats:
        """[residual, coordinate], from one batch. A step that would leave the bounds or the domain goes backwards."""
        steps = np.where(point + _STEP > self.space.box[1], -_STEP, _STEP)
        steps = np.where(self.space.models(point + np.diag(steps)).valid, steps, -steps)
        return np.asarray(np.nan_to_num((self.at(point + np.diag(steps)) - here).T / steps))

    def polish(self, start: Floats, steps: int = _FINAL_STEPS) -> Polished:
        """scipy's trust region, which shrinks wherever a step leaves the domain and so gets no residuals."""
        from scipy.optimize import least_squares

        best = Polished(np.inf, start, False)
        latest: Floats = np.empty(0)

        def residuals(point: Floats) -> Floats:
            nonlocal best, latest
            latest = self.at(point)[0]
            if (loss := float(latest @ latest)) < best.loss:
                best = Polished(loss, point.copy(), bool(np.abs(latest).max() < 0.01 * self.residuals.resolution))
            if best.converged or not np.isfinite(best.loss):
                raise _GoodEnough
            return np.asarray(latest)

        with suppress(_GoodEnough):
            result = least_squares(
                residuals,
                start,
                lambda point: self.jacobian(point, latest),  # scipy asks for it where it last evaluated
                bounds=self.space.box,
                ftol=1e-7,
                xtol=1e-8,
                gtol=None,
                max_nfev=steps,
            )
            return best._replace(converged=result.status > 0)
        return best


def _results(outcomes: Iterable[T | Exception]) -> list[T]:
    results = []
    for outcome in outcomes:
        if isinstance(outcome, Exception):
            raise outcome
        results.append(outcome)
    return results
