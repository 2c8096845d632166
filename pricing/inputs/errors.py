"""The one exception for bad input, and the wording shared by its messages."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType

_FALSE_FRIENDS = (
    ("rho", "d_rate", "the derivative by the interest rate is 'd_rate' ('d_rho' is that by a model's correlation)"),
    (r"(?:30|bus).*|act(?:ual)?[/ ]?act.*", "act/360", "only ACT/365F and ACT/360 are known, so choose one of them"),
    (
        r"(?:cash|discrete)_div\w*|dividend(?:s|_schedule|_dates|_amounts?)",
        "forward_curve",
        "'dividend' is a continuous yield, and cash dividends go in a 'forward_curve' that is net of them",
    ),
)
"""Words whose nearest spelling means something else: a pattern, a valid word that shows the context, and advice."""


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the value and the remedy.

    >>> BlackScholes(sigma="high")
    Traceback (most recent call last):
    asiangrid.pricing.InputError: model.sigma is 'high'; give a finite number
    """

    __module__ = "asiangrid.pricing"


def suggest(word: str, valid: Iterable[str]) -> str:
    """Offer the nearest valid word, or all of them when none is near."""
    words = list(valid)
    for pattern, meant, advice in _FALSE_FRIENDS:
        if meant in words and re.fullmatch(pattern, word):
            return advice
    nearest = get_close_matches(word, words, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"use one of {', '.join(words)}"


def import_extra(module: str, complaint: str) -> ModuleType:
    """A module that only an extra installs."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(complaint) from None
