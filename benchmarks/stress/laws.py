"""The models that the references know, written again from their definitions: Heston, and Lévy processes on a clock.

A factor model with no volatility of variance is such a process, so even its simulated prices have a reference.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expm1, gamma, log1p

from .cases import Table
from .faults import Floats


class Law(NamedTuple):
    model: Table

    @property
    def levy(self) -> Table:
        unit_diffusion = {"name": "black_scholes", "sigma": 1.0}
        return unit_diffusion if self.model["name"] == "heston" else self.model.get("levy", self.model)

    @property
    def lognormal(self) -> bool:
        return bool(self.levy["name"] == "black_scholes" and not self.model.get("xi"))

    @property
    def drift(self) -> float:
        """What X loses in a unit of the clock, so that exp(X) is a martingale."""
        return float(self._cumulant(1.0))

    def log_moment(self, ends: Floats, loadings: NDArray[Any]) -> NDArray[Any]:
        """log E exp Σ loading·(the increment of X up to its end), for each column of loadings."""
        if not self.model.get("xi"):
            spans = np.diff(self.clock(ends), prepend=0.0)
            return np.asarray(spans[spans > 0] @ self.exponent(loadings[spans > 0]))
        # Heston's Riccati equation, solved from the last increment back.
        v0, kappa, theta, xi, rho = (self.model[key] for key in ("v0", "kappa", "theta", "xi", "rho"))
        constant = slope = 0 * loadings[0]
        for span, z in zip(np.diff(ends, prepend=0.0)[::-1], loadings[::-1], strict=True):
            pull = kappa - rho * xi * z
            speed = np.sqrt(pull**2 - xi**2 * z * (z - 1))
            root = z * (z - 1) / (pull + speed)
            bend = (slope - root) * xi**2 * expm1(-speed * span) / (2 * speed)
            constant = constant + kappa * theta * (root * span - 2 / xi**2 * log1p(bend))
            slope = root + (slope - root) * np.exp(-speed * span) / (1 + bend)
        return np.asarray(constant + v0 * slope)

    def clock(self, times: Floats) -> Floats:
        if "v0" not in self.model:
            return times
        v0, theta, kappa = (self.model[key] for key in ("v0", "theta", "kappa"))
        return np.asarray(theta * times - (v0 - theta) * np.expm1(-kappa * times) / kappa)

    def exponent(self, z: Any) -> NDArray[Any]:
        """log E exp(z·X) after one unit of the clock, where E exp(X) = 1."""
        return np.asarray(self._cumulant(z) - z * self.drift)

    def deviation(self, years: float) -> float:
        """Of X at that time."""
        step = 1e-2
        variance = (self.exponent(step) + self.exponent(-step)) / step**2
        return float(np.sqrt(variance * self.clock(np.array(years))))

    def _cumulant(self, z: Any) -> Any:
        p = self.levy
        diffusion = (p.get("sigma", 0.0) * z) ** 2 / 2
        match p["name"]:
            case "merton":
                return diffusion + p["intensity"] * np.expm1(p["jump_mean"] * z + (p["jump_std"] * z) ** 2 / 2)
            case "kou":
                up, down = p["p_up"] / (p["eta_up"] - z), (1 - p["p_up"]) / (p["eta_down"] + z)
                return diffusion + p["intensity"] * z * (up - down)
            case "nig":
                alpha, beta = p["alpha"], p["beta"]
                return p["delta"] * (np.sqrt(alpha**2 - beta**2) - np.sqrt(alpha**2 - (beta + z) ** 2))
            case "variance_gamma":
                return -np.log(1 - p["nu"] * (p["theta"] * z + diffusion)) / p["nu"]
            case "cgmy":
                g, m, y = p["g"], p["m"], p["y"]
                return p["c"] * gamma(-y) * ((m - z) ** y - m**y + (g + z) ** y - g**y)
        return diffusion

    def returns(self, spans: Floats, paths: int, random: np.random.Generator) -> Floats | None:
        """Exact increments of X, [span of the clock, path]; None if the law has no simple sampler."""
        p, shape, spans = self.levy, (len(spans), paths), spans[:, None]
        match p["name"]:
            case "merton":
                jumps = random.poisson(p["intensity"] * spans, shape)
                mean, variance = p["jump_mean"] * jumps, p["sigma"] ** 2 * spans + p["jump_std"] ** 2 * jumps
            case "kou":
                up, down = (random.poisson(p["intensity"] * side * spans, shape) for side in (p["p_up"], 1 - p["p_up"]))
                mean = random.gamma(up, 1 / p["eta_up"]) - random.gamma(down, 1 / p["eta_down"])
                variance = p["sigma"] ** 2 * spans
            case "nig":
                scale = p["delta"] * spans
                variance = random.wald(scale / np.sqrt(p["alpha"] ** 2 - p["beta"] ** 2), scale**2, shape)
                mean = p["beta"] * variance
            case "variance_gamma":
                ticks = random.gamma(spans / p["nu"], p["nu"], shape)
                mean, variance = p["theta"] * ticks, p["sigma"] ** 2 * ticks
            case _:
                return None
        return np.asarray(mean + np.sqrt(variance) * random.standard_normal(shape) - spans * self.drift)
