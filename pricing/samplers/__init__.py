"""The stages from which a model builds its path step. Each moves a batch of paths, and is compiled once for all."""

from .arrivals import clustered_jumps
from .levy import brownian, gamma_brownian, gamma_jumps, inverse_gaussian_brownian, normal_jumps, stable
from .ornstein_uhlenbeck import convenience_yield, reverting, subordinated_factor
from .square_root import branching_jumps, jump_clock, square_root_factor
from .stage import PathStep, Stage
from .tempered import tempered_stable

__all__ = [
    "PathStep",
    "Stage",
    "branching_jumps",
    "brownian",
    "clustered_jumps",
    "convenience_yield",
    "gamma_brownian",
    "gamma_jumps",
    "inverse_gaussian_brownian",
    "jump_clock",
    "normal_jumps",
    "reverting",
    "square_root_factor",
    "stable",
    "subordinated_factor",
    "tempered_stable",
]
