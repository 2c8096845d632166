"""A global least-squares search: screen many random starts, then polish the best."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from ..executor import Executor, all_results
from ..inputs.errors import InputError
from ..inputs.values import Floats, count
from ..models import ModelSet
from .space import Space

MAX_STARTS = 1_000_000
_BATCH = 250  # starts screened in one task
_STEP = 1e-5  # of a finite difference, in coordinates
_TRIAL_STEPS, _FINAL_STEPS = 25, 150
_EXACT, _CLOSE = 0.01, 0.3  # residuals, as fractions of their resolution
_CORRECTIONS = 3  # of one step, back to the valley's floor
_RIVALS, _RIVAL_LOSS = 2, 10  # so many runners-up are finished too, if within this multiple of the leader's loss
_WINDOW = 5  # steps over which the loss must fall: tenfold if the fit is close already, or else by 0.01%
_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 1e-6, 1e-16, 1e4  # of the Jacobian's largest squared singular value
_FEW = 8  # parameters; with no more, a second batch costs more than the Jacobians of refused steps


class Residuals(Protocol):
    def __call__(self, models: ModelSet, rough: bool = False) -> Floats:
        """[set, residual], with NaN for a set that cannot be judged. `rough` may trade accuracy for time."""

    @property
    def resolution(self) -> Floats | float:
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
    parts: Sequence[Residuals] = ()
    """The same residuals in groups that are priced apart, if they can be. The most telling comes first."""

    def run(self, starts: int, polish: int, seed: int, executor: Executor) -> Polished:
        """Polish the model's own parameters and the `polish` best of `starts` random ones, then finish the leaders."""
        starts, polish = count("starts", starts, 0, MAX_STARTS), count("polish", polish, 1, 1000)
        points = self.space.draw(starts, count("seed", seed, 0, 2**63 - 1))
        if len(points):
            batches, screen = np.split(points, range(_BATCH, len(points), _BATCH)), partial(self.screen, polish)
            losses = np.concatenate([*all_results(executor(screen, batches, "batches of starts"))])
            candidates = [self.space.start, *points[np.argsort(losses, kind="stable")[:polish]]]
            best, *others = sorted(all_results(executor(self.polish, candidates, "polished starts")), key=_loss)
        else:
            best, others = self.polish(self.space.start), []
        if not np.isfinite(best.loss):
            problem = self.space.models(best.point).problem(0) or "its prices are not finite"
            raise InputError(f"no start could be priced ({problem}); loosen the bounds, or change what is fixed")
        rivals = [
            other.point for other in others[:_RIVALS] if not other.converged and other.loss < _RIVAL_LOSS * best.loss
        ]
        if best.converged:
            return best
        best = self.finish(best.point)
        if rivals and self.size(self.at(best.point)[0]) > 0.8:  # it may have been leading into a local minimum
            return min(best, *all_results(executor(self.finish, rivals, "runners-up")), key=_loss)
        return best

    def screen(self, wanted: int, points: Floats) -> Floats:
        """The rough losses of the `wanted` best points; another's may be infinite.

        A loss only grows with each part, so a point is dropped once it is behind enough others that are complete.
        """
        first, *others = self.parts or [self.residuals]
        losses = self._rough_losses(first, points)
        leaders, rest = np.split(np.argsort(losses, kind="stable"), [2 * wanted])
        for part in others:
            losses[leaders] += self._rough_losses(part, points[leaders])
        to_beat = np.sort(losses[leaders])[:wanted][-1]
        for part in others:
            losses[rest[losses[rest] > to_beat]] = np.inf
            if (rest := rest[np.isfinite(losses[rest])]).size:
                losses[rest] += self._rough_losses(part, points[rest])
        return losses

    def _rough_losses(self, part: Residuals, points: Floats) -> Floats:
        losses = np.sum(part(self.space.models(points), rough=True) ** 2, axis=1)
        return np.where(np.isnan(losses), np.inf, losses)

    def size(self, residuals: Floats) -> Floats:
        """The largest residual of each set, as a fraction of its resolution."""
        return np.asarray(np.abs(residuals / self.residuals.resolution).max(axis=-1))

    def at(self, points: Floats) -> Floats:
        return self.residuals(self.space.models(points))

    def linearised(self, point: Floats, known: Floats | None = None) -> tuple[Floats, Floats]:
        """The residuals and their Jacobian [residual, coordinate], from one batch. The former may be `known`.

        A difference that would leave the bounds or the domain goes backwards.
        """
        steps = np.where(point + _STEP > self.space.box[1], -_STEP, _STEP)
        centre = [point] if known is None else []
        models = self.space.models(np.vstack([point + np.diag(steps), *centre]))
        if not models.valid.all():
            steps = np.where(models.valid[: point.size], steps, -steps)
            models = self.space.models(np.vstack([point + np.diag(steps), *centre]))
        residuals = self.residuals(models)
        here = residuals[-1] if known is None else known
        return here, np.nan_to_num((residuals[: point.size] - here).T / steps)

    def polish(self, start: Floats) -> Polished:
        """scipy's trust region, which shrinks wherever a step leaves the domain and so gets no residuals."""
        from scipy.optimize import least_squares

        best = Polished(np.inf, start, False)
        latest: Floats = np.empty(0)
        jacobian: Floats | None = None

        def residuals(point: Floats) -> Floats:
            nonlocal best, latest, jacobian
            latest, jacobian = self.linearised(point) if len(point) <= _FEW else (self.at(point)[0], None)
            if (loss := float(latest @ latest)) < best.loss:
                best = Polished(loss, point.copy(), bool(self.size(latest) < _EXACT))
            if best.converged or not np.isfinite(best.loss):
                raise _GoodEnough
            return latest.copy()  # scipy may scale it in place

        with suppress(_GoodEnough):
            result = least_squares(
                residuals,
                start,
                # scipy asks for it where it last evaluated.
                lambda point: self.linearised(point, latest)[1] if jacobian is None else jacobian,
                bounds=self.space.box,
                ftol=1e-7,
                xtol=1e-8,
                gtol=None,
                max_nfev=_TRIAL_STEPS,
            )
            return best._replace(converged=result.status > 0)
        return best

    def finish(self, point: Floats, steps: int = _FINAL_STEPS) -> Polished:
        """Levenberg-Marquardt for the long, curved valleys of a model with many parameters.

        A straight step soon climbs the valley's side. Corrections with the same Jacobian bring it back to the floor, as
        geodesic acceleration does (Transtrum and Sethna 2012), and each costs one pricing where a Jacobian costs many.
        """
        low, high = self.space.box
        here = self.at(point)[0]
        losses, damping = [float(here @ here)], _FIRST_DAMPING
        for _ in range(steps):
            needed = 0.1 if self.size(here) < _CLOSE else 0.9999
            stalled = len(losses) > _WINDOW and losses[-1] > needed * losses[-1 - _WINDOW]
            if stalled or not self.size(here) >= _EXACT:
                return Polished(losses[-1], point, True)
            jacobian = self.linearised(point, here)[1]
            slope = here @ jacobian
            jacobian[:, ((point <= low) & (slope > 0)) | ((point >= high) & (slope < 0))] = 0  # held by a bound
            while True:
                if damping > _MOST_DAMPING:
                    return Polished(losses[-1], point, True)
                inverse = _damped_inverse(jacobian, damping)
                # A rule such as excitation < decay is a wall: hold whatever would cross it, and move the rest.
                step = _capped(inverse @ here)
                if not self.space.models(point - step).valid[0]:
                    inverse = _damped_inverse(jacobian * self.space.models(point - np.diag(step)).valid, damping)
                moved, there = self._descend(point, here, jacobian, inverse)
                if there @ there < losses[-1]:
                    break
                damping *= 5
            point, here, damping = moved, there, max(damping / 5, _LEAST_DAMPING)
            losses.append(float(here @ here))
        return Polished(losses[-1], point, bool(self.size(here) < _CLOSE))

    def _descend(self, point: Floats, here: Floats, jacobian: Floats, inverse: Floats) -> tuple[Floats, Floats]:
        """A step, corrected towards the residuals that it promised for as long as that lowers the loss."""
        moved = np.clip(point - _capped(inverse @ here), *self.space.box)
        promised, there = here + jacobian @ (moved - point), self.at(moved)[0]
        for _ in range(0 if np.isnan(there).any() else _CORRECTIONS):
            corrected = np.clip(moved - _capped(inverse @ (there - promised)), *self.space.box)
            beyond = self.at(corrected)[0]
            if not beyond @ beyond < there @ there:
                break
            moved, there = corrected, beyond
        return moved, there


def _loss(result: Polished) -> float:
    return result.loss


def _damped_inverse(jacobian: Floats, damping: float) -> Floats:
    left, strengths, right = np.linalg.svd(jacobian, full_matrices=False)
    return np.asarray((right.T * (strengths / (strengths**2 + damping * strengths[0] ** 2 + 1e-300))) @ left.T)


def _capped(step: Floats) -> Floats:
    """No step changes a parameter by more than a factor of about e."""
    return step / max(1.0, float(np.abs(step).max()))
