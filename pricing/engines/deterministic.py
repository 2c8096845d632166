"""What the methods without paths share: a method gives prices, and any derivative that it lacks is a difference."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..affine.process import Process, process_of
from ..contracts.resolve import resolve
from ..contracts.schedule import Schedule
from ..inputs.values import Flags, Floats
from ..market.market import Market
from ..models import ModelSet
from .bumps import bumps, spot_is_delta, usual_size, value_of
from .differences import Derivative, Moved, differentiate
from .interface import Batch, Engine, Outputs, Part

_BUMP_TOLERANCE = 1e-11
_ERROR_ELASTICITY = 30.0  # how many times faster than an input the error of an approximation may change

Case = tuple[Process, Schedule]


class Prices(NamedTuple):
    """Present values by [parameter set, call or put, strike]. Calls and puts share an error, by [set, strike]."""

    price: Floats
    error: Floats
    delta: Floats | None = None
    """None if it was not asked for, or if the method cannot give it."""
    gamma: Floats | None = None
    delta_error: Floats | None = None
    gamma_error: Floats | None = None

    def within(self, bandwidths: Floats) -> "Prices":
        """With errors for its Greeks, given the highest frequency in the spot at which the price's error can vary."""
        return self._replace(delta_error=self.error * bandwidths, gamma_error=self.error * bandwidths * bandwidths)

    def greeks(self, spot: float) -> Outputs:
        """Unless the method knows better, the error is taken to vary thrice as fast as the time value does."""
        assert self.delta is not None
        assert self.gamma is not None
        if self.delta_error is None or self.gamma_error is None:
            time_value = self.price.min(axis=1) + self.error + 1e-100
            return self.within(3 * np.sqrt(abs(self.gamma[:, 0]) / time_value) + 3 / (abs(spot) or 1.0)).greeks(spot)
        errors = {"delta_error": self.delta_error[:, None], "gamma_error": self.gamma_error[:, None]}
        return {"delta": self.delta, "gamma": self.gamma, **errors}

    @classmethod
    def stacked(cls, parts: Sequence["Prices"]) -> "Prices":
        """Join the prices of several parameter sets."""
        return cls(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True) if arrays[0] is not None))


class Deterministic(Engine):
    is_own_bound = False
    """Whether the price less its error serves as the output `lower_bound`."""

    @abstractmethod
    def prices(self, cases: Sequence[Case], tolerance: float, greeks: bool = False) -> list[Prices]:
        """For cases of one model set and one market. `tolerance` is a fraction of each process's scale."""

    def begin(self, batch: Batch) -> Iterator[Part]:
        models, market, variables = batch.models, batch.market, batch.variables
        from_delta = "d_spot" in variables and spot_is_delta(models, market)
        greeks = "delta" in variables or "gamma" in variables or from_delta
        results = self.prices(cases_of(models, market, batch.schedules), self.tolerance(batch.numerics), greeks)
        outputs: list[Outputs] = [{"price": result.price, "error": result.error[:, None]} for result in results]
        repricer = _Repricer(self, batch)
        if greeks:
            lacking = [index for index, result in enumerate(results) if result.delta is None]
            differences = zip(lacking, *(repricer.derivative(None, lacking, order) for order in (1, 2)), strict=True)
            for index, delta, gamma in differences:
                results[index] = results[index]._replace(delta=delta.value, gamma=gamma.value)
                outputs[index] |= {"delta_error": delta.error, "gamma_error": gamma.error}
            for found, result in zip(outputs, results, strict=True):
                own = result.greeks(market.spot)
                for name in own.keys() & found.keys():  # a difference has seen all error but an approximation's
                    own[name] = found[name] + self.approximate * own[name]
                found |= own
        for name in variables:
            if name == "lower_bound" and self.is_own_bound:
                for found in outputs:
                    found[name] = np.maximum(found["price"] - found["error"], 0.0)
            elif name == "d_spot" and from_delta:
                for found in outputs:
                    found[name], found["d_spot_error"] = found["delta"], found["delta_error"]
            elif name.startswith("d_"):
                key = name.removeprefix("d_")
                derivatives = repricer.derivative(key, range(len(outputs)))
                per_error = self.approximate * _ERROR_ELASTICITY / usual_size(models, market, key)[:, None, None]
                for found, derivative in zip(outputs, derivatives, strict=True):
                    found[name] = derivative.value
                    found[f"{name}_error"] = derivative.error + found["error"] * per_error
        yield Part(slice(None), range(len(outputs)), outputs)


def cases_of(models: ModelSet, market: Market, schedules: Sequence[Schedule]) -> list[Case]:
    return [(process_of(models, market, schedule.underlying), schedule) for schedule in schedules]


@dataclass
class _Repricer:
    """Prices some contracts again under moved inputs. Its arrays are by [set, contract, call or put, strike]."""

    engine: Deterministic
    batch: Batch

    def derivative(self, key: str | None, chosen: Sequence[int], order: int = 1) -> list[Derivative]:
        """For each chosen contract. The key None is the spot with the forward curve in proportion."""
        if not chosen:
            return []
        models, market, name = self.batch.models, self.batch.market, key or "spot"

        def moved(step: float, wanted: Flags) -> tuple[Moved, Moved]:
            if key is None:
                sides = [(models, market.scaled(1 + side * step)) for side in (-1, 1)]
            else:
                sides = [(bump.models, bump.market) for bump in bumps(models, market, key, step)]
            offsets = (value_of(*side, name) - value_of(models, market, name) for side in sides)
            first, second = (self._priced(*side, offset, wanted) for side, offset in zip(sides, offsets, strict=True))
            return first, second

        scales = [process.scale for process, _ in cases_of(models, market, self.batch.schedules)]
        # Less than this would not move the price by the tolerance, even if the input were doubled.
        negligible = self.batch.numerics.tolerance * np.outer(usual_size(models, market, name) ** -order, scales)
        is_chosen = np.isin(range(len(scales)), chosen)[:, None, None]
        centre = self._centre._replace(price=np.where(is_chosen, self._centre.price, np.nan))
        value, error = differentiate(centre, moved, negligible[..., None, None], order)
        return [Derivative(value[:, index], error[:, index]) for index in chosen]

    @cached_property
    def _centre(self) -> Moved:
        models, _, schedules, market, *_ = self.batch
        everything = np.ones((len(models), len(schedules), 2, schedules[0].strikes.size), bool)
        return self._priced(models, market, np.zeros(len(models)), everything)

    def _priced(self, models: ModelSet, market: Market, offset: Floats, wanted: Flags) -> Moved:
        """Only the sets and the contracts that have a `wanted` cell are priced."""
        batch, (prices, errors) = self.batch, np.full((2, *wanted.shape), np.nan)
        sets, chosen = np.flatnonzero(wanted.any(axis=(1, 2, 3))), np.flatnonzero(wanted.any(axis=(0, 2, 3))).tolist()
        schedules = [
            batch.schedules[i] if market is batch.market else resolve(batch.contracts[i], market) for i in chosen
        ]
        if chosen:
            cases = cases_of(models if sets.size == len(models) else models.take(sets), market, schedules)
            results = self.engine.prices(cases, min(batch.numerics.tolerance, _BUMP_TOLERANCE))
            for index, result in zip(chosen, results, strict=True):
                # An approximation's error is smooth in the inputs, so a difference sees only its rounding.
                noise = 1e-14 * result.price.sum(axis=1) if self.engine.approximate else result.error
                prices[sets, index], errors[sets, index] = result.price, noise[:, None]
        return Moved(offset[:, None, None, None], prices, errors)
