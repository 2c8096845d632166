"""`--sel key=value`: a part of a result, chosen in the words of a job file."""

import math
from collections.abc import Iterable

import numpy as np
import xarray as xr

from asiangrid.pricing.inputs.errors import InputError, suggest
from asiangrid.pricing.inputs.months import parse_period
from asiangrid.pricing.inputs.values import frequency, shown
from asiangrid.pricing.market.market import Market

from ..job.terms import TIMES
from .labels import axes_of, is_numeric, listing, spec_of, typed

_CLOSE = 2e-9  # labels are printed with ten digits


def select(surface: xr.Dataset, choices: Iterable[str]) -> xr.Dataset:
    """Each choice is `key=value`, `key=a,b` or `key=low:high`. One value drops its axis; a repeated key adds values."""
    texts: dict[str, list[str]] = {}
    for choice in choices:
        key, equals, text = choice.partition("=")
        if not equals or not key.strip() or not text.strip():
            raise InputError(f"--sel has {shown(choice)}; give key=value, such as maturity=1Y")
        texts.setdefault(key.strip().lower(), []).append(text.strip())

    positions: dict[str, int | list[int]] = {}
    for key, given in texts.items():
        if key not in axes_of(surface) and (key not in surface.coords or surface[key].ndim):
            remedy = suggest(key, axes_of(surface)) if axes_of(surface) else "it has only one cell"
            raise InputError(f"--sel has the key {key!r}, which is no axis of this surface; {remedy}")
        found = [*dict.fromkeys(position for text in given for position in _positions(surface, key, text))]
        if surface[key].ndim:
            positions[key] = found[0] if len(found) == 1 else found
    return surface.isel(positions)


def _positions(surface: xr.Dataset, key: str, text: str) -> list[int]:
    labels = surface[key].values.ravel()
    if key == "period" and "," not in text:
        text = str(parse_period("--sel period", text))
    if not is_numeric(surface[key]):
        words = [str(label) for label in labels]
        for spellings, word in ((words, text), ([word.lower() for word in words], text.lower())):
            if word in spellings:
                return [spellings.index(word)]
    if "," in text:
        return [position for part in text.split(",") for position in _positions(surface, key, part.strip())]

    remedy = f"it has {listing(key, labels)}"
    if is_numeric(surface[key]):
        low, colon, high = (part.strip() for part in text.partition(":"))
        least = _number(surface, key, low) if low or not colon else -math.inf
        most = (_number(surface, key, high) if high else math.inf) if colon else least
        least, most = sorted((least, most))
        exact = (labels >= least) & (labels <= most)
        near = np.isclose(labels, least, _CLOSE, 0) | np.isclose(labels, most, _CLOSE, 0)
        if (found := exact if exact.any() and not colon else exact | near).any():
            return np.flatnonzero(found).tolist()
        if math.isfinite(least) and labels.size > 8:
            remedy = f"the nearest is {typed(key, labels[abs(labels - least).argmin()])}"
    raise InputError(f"--sel has {key}={shown(text)}, which is not on that axis; {remedy}")


def _number(surface: xr.Dataset, key: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        pass
    if key == "monitoring":
        return frequency(f"--sel {key}", text)
    if key in TIMES:
        market = spec_of(surface).get("market", {})
        calendar = {name: market[name] for name in ("valuation_date", "day_count") if name in market}
        calendar = {name: value[0] if isinstance(value, list) else value for name, value in calendar.items()}
        return Market(spot=1.0, **calendar).years(f"--sel {key}", text)
    raise InputError(
        f"--sel has {key}={shown(text)}; give a number, such as {listing(key, surface[key].values.flat, 4)}"
    )
