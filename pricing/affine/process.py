"""A contract's underlying under a model and a market. Its kind settles once what every method would otherwise ask.

A log-price model gives U(t) as the exponential of an affine function of the state, so a geometric average has a
transform. The variance, and the price in `square_root_jump`, are the first factor itself, so an arithmetic one has.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, cast

import numpy as np

from ..contracts.payoff import Average
from ..contracts.schedule import Schedule
from ..contracts.underlying import Retimed, Underlying
from ..inputs.errors import InputError
from ..inputs.values import Floats
from ..kernels.lanes import PHI, PSI, P
from ..market.market import Market
from ..models.gaussian import GaussianModel
from ..models.sets import START, Dynamics, ModelSet
from .sweep import loadings

_MOST_PIECES = 2000  # of a window, which keeps an absurd speed of reversion affordable


@dataclass(unsafe_hash=True)  # never changed; a frozen one takes thrice as long to make
class Process:
    """Arrays are by [parameter set, time]. Where all sets share a value, there may be one row for them all."""

    models: ModelSet
    market: Market
    underlying: Underlying

    linear: ClassVar[bool]
    """Whether U is the first factor, and not the exponential of X."""
    target: ClassVar[int]
    """The row of a sweep's state that a fixing loads."""
    seed: ClassVar[float]
    """The loading on that row from which a sweep gives `state_mean`."""
    other_average: ClassVar[Average]
    """The average that has no transform."""

    @property
    def scale(self) -> float:
        """What tolerances are fractions of."""
        return self.market.spot

    @property
    def on_curve(self) -> bool:
        """Whether U is scaled onto the market's forward curve."""
        return self.market.forward_curve is not None

    @property
    def has_market_forwards(self) -> bool:
        """Whether the market alone sets the forwards, so that all parameter sets share them."""
        return self.on_curve

    @property
    def reads_future(self) -> bool:
        """Whether U is a futures price that moves otherwise than the spot does."""
        return self.underlying.is_future

    def dynamics(self) -> Dynamics:
        return self.models.dynamics(self.market.spot)

    @property
    def needs_clock(self) -> bool:
        """Whether the model must first be put on the clock of the market's volatilities."""
        return False

    def _refuse_volatility(self, what: str) -> None:
        if self.market.volatility is not None:
            raise InputError(f"market.volatility is given, but {what} cannot follow it; remove market.volatility")

    def has_transform(self, schedule: Schedule) -> bool:
        return schedule.average is not self.other_average and (self.linear or schedule.payoff.is_exchange)

    def check(self, schedule: Schedule) -> None:
        """Raises InputError if the model, the market and the contract do not go together."""
        self.market.check_positive()
        self._check_rolls(schedule)
        if not self.market.is_flat:
            self.market.check_reach(self.underlying.last_delivery(schedule.last_time))

    def _check_rolls(self, schedule: Schedule) -> None:
        if schedule.density and self.reads_future and self.underlying.rolls_within(*schedule.window):
            problem = f"under {self.models.model.name} a continuous average cannot roll from one future to the next"
            raise InputError(f'contract.monitoring is "continuous", but {problem}; use "daily"')

    def smooth_span(self, schedule: Schedule) -> float:
        """The longest piece of a window over which a polynomial can stand for `mean`."""
        return max(1 / max(2.0, self.models.fastest_reversion), schedule.last_time / _MOST_PIECES)

    def state_mean(self, years: Floats) -> Floats:
        """The first factor's mean if `linear`, else log E e^X."""
        dynamics = self.dynamics()
        state = loadings(dynamics, self.target, self.seed, years)
        starts = dynamics.rows[:, None, START : START + dynamics.code.factors]
        means: Floats = state[..., PHI] + (state[..., PSI:] * starts).sum(axis=-1)
        return means

    def mean(self, years: Floats) -> Floats:
        """E U(t), with a row for every set."""
        if self.has_market_forwards:
            forwards = self.market.spot * np.exp(self.log_growth(years))
            return forwards[None] if self.models.size == 1 else forwards[None].repeat(self.models.size, axis=0)
        return self._own_mean(years)

    def log_growth(self, years: Floats) -> Floats:
        """The market's log(forward/spot) of what is read at each time."""
        return self.market.log_growth(self.underlying.forward_times(years))

    def _own_mean(self, years: Floats) -> Floats:
        return self.market.spot * np.exp(self.log_growth(years) + self.state_mean(self.underlying.deliveries(years)))

    def log_level(self, years: Floats) -> Floats:
        """For a log-price, log U(t) less X(t), or less log Eₜ e^X(D) for a future."""
        level: Floats = (np.log(self.market.spot) + self.log_growth(years))[None]
        return level - self.state_mean(self.underlying.deliveries(years)) if self.on_curve else level

    def rescaling(self, years: Floats) -> Floats:
        """For a factor, U(t) over the model's own value, which a forward curve makes differ from one."""
        if not self.on_curve:
            return np.ones((1, years.size))
        return self.mean(years) / self.state_mean(self.underlying.deliveries(years))

    def elasticity(self, years: Floats) -> Floats:
        """For a log-price, d log U(t)/d log spot, with the level that it reverts to held fixed."""
        if self.on_curve:
            return np.ones((1, years.size))
        reversion: Floats = np.reshape(self.models.model.mean_reversion(), (-1, 1))
        return np.exp(-reversion * self.underlying.deliveries(years))


class LogPrice(Process):
    linear, target, seed, other_average = False, P, 1.0, Average.ARITHMETIC

    @property
    def needs_clock(self) -> bool:
        return self.market.volatility is not None


class Martingale(LogPrice):
    """E e^X = 1, so every future moves in proportion to the spot."""

    has_market_forwards, reads_future = True, False

    def check(self, schedule: Schedule) -> None:
        super().check(schedule)
        if not self.models.model.is_built_in():
            self._check_claim()

    def log_level(self, years: Floats) -> Floats:
        return math.log(self.market.spot) + self.log_growth(years)[None]

    def _check_claim(self) -> None:
        """A user's model is a martingale by default, and some methods take its word."""
        valid = LogPrice(self.models.take(self.models.valid), self.market, self.underlying)
        if (worst := np.fmax.reduce(abs(valid.state_mean(np.ones(1))), axis=None, initial=0.0)) > 1e-10:
            remedy = "make F and R vanish at p = 1, or set martingale = False"
            raise InputError(f"model {self.models.model.name} has |log E exp(X(1))| = {worst:.3g} and not 0; {remedy}")

    def smooth_span(self, schedule: Schedule) -> float:
        return 1 / max(abs(self.market.rate - self.market.dividend), 0.2)

    def state_mean(self, years: Floats) -> Floats:
        return np.zeros((1, years.size))


class OnClock(LogPrice):
    """A log-price in the model's own time, with the forwards that it has in the calendar's."""

    underlying: Retimed
    needs_clock = False

    @property
    def _base(self) -> Process:
        return process_of(self.models, self.market, self.underlying.base)

    @property
    def reads_future(self) -> bool:
        return self._base.reads_future

    def state_mean(self, years: Floats) -> Floats:
        return self._base.state_mean(years)

    def mean(self, years: Floats) -> Floats:
        return self._base.mean(self.underlying.calendar(years))

    def log_level(self, years: Floats) -> Floats:
        return np.log(self.mean(years)) - self.state_mean(self.underlying.deliveries(years))

    def elasticity(self, years: Floats) -> Floats:
        return self._base.elasticity(self.underlying.calendar(years))


class Gaussian(Process):
    """The fixings, or their logarithms, are jointly normal about the market's forwards. There is no transform."""

    linear, has_market_forwards, reads_future = False, True, False

    @property
    def model(self) -> GaussianModel:
        return cast(GaussianModel, self.models.model)

    @property
    def scale(self) -> float:
        return self.model.scale(self.market)

    def has_transform(self, schedule: Schedule) -> bool:
        return False

    def check(self, schedule: Schedule) -> None:
        self.market.check_reach(self.underlying.last_delivery(schedule.last_time))
        if not self.model.lognormal:
            self._refuse_volatility(f"the model {self.model.name}")
        self.model.check(self.market, schedule)

    def smooth_span(self, schedule: Schedule) -> float:
        return Martingale.smooth_span(cast(Martingale, self), schedule)

    def mean(self, years: Floats) -> Floats:
        return self.market.forwards(self.underlying.forward_times(years))[None].repeat(len(self.models), axis=0)


class Factor(Process):
    """Its seed is so small that the log-transform, divided by it, is the mean."""

    linear, target, seed, other_average = True, PSI, 1e-30, Average.GEOMETRIC

    def _own_mean(self, years: Floats) -> Floats:
        return self.state_mean(self.underlying.deliveries(years))


class PriceFactor(Factor):
    def check(self, schedule: Schedule) -> None:
        self.market.check_positive()
        self._refuse_volatility(f"the model {self.models.model.name}")
        if self.market.dividend:
            remedy = f"{self.models.model.name} sets its own drift; remove the dividend"
            raise InputError(f"market.dividend is {self.market.dividend}, but {remedy}")
        self._check_rolls(schedule)
        if self.on_curve:
            super().check(schedule)


class VarianceFactor(Factor):
    scale, on_curve = 1.0, False

    def check(self, schedule: Schedule) -> None:
        self.market.check_positive()
        self._refuse_volatility('contract.underlying = "variance"')
        if not self.models.model.has_variance:
            remedy = f"{self.models.model.name} has no variance factor; use a model that has"
            raise InputError(f'contract.underlying is "variance", but {remedy}')


def process_of(models: ModelSet, market: Market, underlying: Underlying) -> Process:
    model = models.model
    if type(underlying) is Retimed:
        return OnClock(models, market, underlying)
    if isinstance(model, GaussianModel) and underlying.is_price:
        return Gaussian(models, market, underlying)
    price = PriceFactor if model.affine_in_price else Martingale if model.martingale else LogPrice
    return (price if underlying.is_price else VarianceFactor)(models, market, underlying)
