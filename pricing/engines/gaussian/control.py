"""The control of a simulation of lognormals: the gain, wherever a normal signal Y lies beyond a threshold.

The gain is cash + Σ amountᵢ·exp(Zᵢ − Var Zᵢ/2). With bᵢ = Cov(Zᵢ, Y) for a standard Y, the control has the mean
cash·N(−y) + Σ amountᵢ·N(bᵢ − y) for any signal and any threshold y. Good ones only make the remainder small.
"""

from typing import NamedTuple, Self

import numpy as np

from asiangrid.pricing.contracts.payoff import Average
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.values import Floats

from .fixings import Fixings
from .formulas import geometric_law

_FARTHEST, _HALVINGS = 12.0, 40  # of the threshold, in standard deviations


class Control(NamedTuple):
    """Each array is by strike first."""

    cash: Floats
    amounts: Floats
    loadings: Floats
    """b."""
    directions: Floats
    """The unit vector that turns a path's draws into Y."""
    thresholds: Floats

    @classmethod
    def of(cls, schedule: Schedule, fixings: Fixings) -> Self:
        units, noise, size = schedule.payoff.amounts(schedule.strikes), fixings.noise, fixings.times.size
        if schedule.average is Average.GEOMETRIC:  # its lognormals are the average and the final price
            blends, cash = np.array([fixings.weights, np.eye(size)[-1]]), units.cash
            amounts = np.stack([units.average * geometric_law(schedule, fixings)[0], 0 * cash], axis=1)
        else:
            blends, cash = np.eye(size), units.cash + units.average * schedule.known
            amounts = units.average[:, None] * fixings.weights * fixings.forwards
        amounts[:, -1] += units.final * fixings.forwards[-1]
        # Y is the gain's linear part near the money, where the final price balances the rest.
        exposures = amounts.copy()
        exposures[:, -1] -= schedule.payoff.needs_final * (amounts.sum(axis=1) + cash)
        loadings, directions = np.empty(amounts.shape), np.empty((cash.size, size))
        rows = max(len(noise.scales), len(noise.clocks))
        for row in range(rows):
            chain, strikes = blends @ noise.paths(np.eye(size), row), slice(row, None, rows)
            along = exposures[strikes] @ chain
            along[~along.any(axis=1), 0] = 1.0  # a gain without noise may take any signal
            directions[strikes] = along / np.linalg.norm(along, axis=1, keepdims=True)
            loadings[strikes] = directions[strikes] @ chain.T
        control = cls(cash, amounts, loadings, directions, np.zeros(cash.size))
        for halving in range(1, _HALVINGS):
            gains = control.gains_given(control.thresholds[:, None])[:, 0]
            control.thresholds[:] -= np.sign(gains) * _FARTHEST / 2**halving
        return control

    def gains_given(self, signals: Floats) -> Floats:
        """The conditional means, at values of Y by [strike, path]."""
        loadings = self.loadings[..., None]
        growth = np.exp(loadings * (signals[:, None] - loadings / 2))
        return np.asarray(self.cash[:, None] + np.einsum("ki,kip->kp", self.amounts, growth))

    def means(self) -> Floats:
        """By [call or put, strike]."""
        from scipy.special import ndtr  # slow to import

        beyond = (self.amounts * ndtr(self.loadings - self.thresholds[:, None])).sum(axis=1)
        call = beyond + self.cash * ndtr(-self.thresholds)
        return np.array([call, call - self.amounts.sum(axis=1) - self.cash])
