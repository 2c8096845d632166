"""The one exception for bad input, and the wording shared by its messages."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the value and the remedy.

    >>> BlackScholes(sigma="20%")
    Traceback (most recent call last):
    asiangrid.pricing.InputError: model.sigma is '20%'; give a finite number, with 5% as 0.05
    """

    __module__ = "asiangrid.pricing"


def suggest(word: str, valid: Iterable[str]) -> str:
    """Offer the nearest valid word, or all of them when none is near."""
    words = list(valid)
    nearest = get_close_matches(word, words, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"use one of {', '.join(words)}"


def import_extra(module: str, complaint: str) -> ModuleType:
    """A module that only an extra installs."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(complaint) from None
