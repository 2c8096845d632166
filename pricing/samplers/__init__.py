"""The stages from which a model builds its path step. Each moves a batch of paths, and is compiled once for all.

A model is simulable once its `path_step` returns such stages. A Lévy stage runs on the clock that a variance stage
before it leaves, so Bates's model is:

    square_root_factor(v0, kappa, kappa·theta, xi), brownian(1, rho),
    jump_clock(intensity, 0), normal_jumps(1, mean, std)

The stages must give X the law that the model's transform states. These keep E exp(X) at 1, so a model with
`martingale = False` adds a stage for its drift. A stage of your own can name its Euler step in `euler`. If a model with
factors has none, `scheme = "euler"` draws a warning.

These parts are exact: Brownian, Merton, Kou, NIG, variance gamma and stable increments, CGMY with y < 0, the gamma
driver, Hawkes arrivals, the convenience yield and `square_root_jump`. The others have a bias:

| part                    | how it is drawn                                                    | order in the step  |
|-------------------------|--------------------------------------------------------------------|--------------------|
| other CGMY              | the largest jumps exactly, and the rest as a normal                | above 1            |
| square-root variance    | the end exactly, and ∫V from two conditional moments               | third cumulant off |
| inverse Gaussian driver | exactly, but a step's small jumps share one time                   | 2                  |
| mean reversion          | what a step adds decays as if it were spread evenly over the step  | 2                  |
| a continuous average    | straight lines between nodes, weighted so that its mean is exact   | 2                  |
| the same, geometric     | likewise, for a factor near zero                                   | 1                  |

Under Feller's condition and the lower-bound control, the square-root variance may instead come from two normals with
three exact moments, if that needs no more steps. Its bias is of order 2, and only in the remainder.

Under `scheme = "euler"`, which is of order 1, each factor keeps its first value over a step. The square-root variance
is fully truncated, and the jumps of an intensity, of a driver and of `square_root_jump` act from the end of the step.
An intensity or a driven variance moves for at most its time of reversion in one step, since it would overshoot
otherwise. A Lévy model has the same paths under both schemes.
"""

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
