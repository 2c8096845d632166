"""Turn a model's equations, written for one frequency, into callbacks that loop over a band of them.

A band's state is one flat array of rows, `LANES` long each: the real and then the imaginary parts of p, φ and each
factor's ψ. The loop runs across lanes, so LLVM vectorises it.
"""

from collections.abc import Callable
from typing import Any

from ..inputs.values import Floats
from .compile import callback, inline
from .intrinsics import load_tuple

LANES = 32
MAX_FACTORS = 4
P, PHI, PSI = 0, 1, 2  # the order of the complex rows

Coefficients = tuple[float, ...]
Loadings = tuple[complex, ...]
Equations = Callable[..., Any]
"""A model's exponent, which returns a complex number; or its rates or its exact step, which return `Loadings`."""

# The templates' globals, bound for each model.
_equations: Equations = complex
_COEFFICIENTS = _FACTORS = 0
_SIGNATURE = "void(CPointer(f8), CPointer(f8), CPointer(f8), f8, i8)"


@inline
def read(state: Floats, row: int, lane: int) -> complex:
    return complex(state[2 * row * LANES + lane], state[(2 * row + 1) * LANES + lane])


@inline
def write(state: Floats, row: int, lane: int, value: complex) -> None:
    state[2 * row * LANES + lane] = value.real
    state[(2 * row + 1) * LANES + lane] = value.imag


@inline
def _loadings(state: Floats, lane: int) -> Loadings:
    return read(state, PSI, lane), read(state, PSI + 1, lane), read(state, PSI + 2, lane), read(state, PSI + 3, lane)


def _levy_band(coefficients: Floats, state: Floats, out: Floats, _span: float, lanes: int) -> None:
    c = load_tuple(coefficients, _COEFFICIENTS)
    for lane in range(lanes):
        write(out, PHI, lane, _equations(c, read(state, P, lane)))


def _rates_band(coefficients: Floats, state: Floats, out: Floats, _span: float, lanes: int) -> None:
    c = load_tuple(coefficients, _COEFFICIENTS)
    for lane in range(lanes):
        result = _equations(c, read(state, P, lane), _loadings(state, lane))
        for row in range(_FACTORS + 1):
            write(out, PHI + row, lane, result[row])


def _step_band(coefficients: Floats, state: Floats, out: Floats, span: float, lanes: int) -> None:
    c = load_tuple(coefficients, _COEFFICIENTS)
    for lane in range(lanes):
        result = _equations(c, read(state, P, lane), _loadings(state, lane), span)
        for row in range(_FACTORS + 1):
            write(out, PHI + row, lane, result[row])


def band_address(equations: Equations, title: str, coefficients: int, factors: int, step: bool) -> int:
    """Compile `equations` over a band: a Lévy exponent, the rates (F, R), or an exact step."""
    template = _step_band if step else _rates_band if factors else _levy_band
    compiled = callback(template, _SIGNATURE, title, _equations=equations, _COEFFICIENTS=coefficients, _FACTORS=factors)
    return int(compiled.address)
