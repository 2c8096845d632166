"""The one exception for bad input, and the wording shared by its messages."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the value and the remedy."""

    __module__ = "asiangrid.pricing"


def suggest(word: str, valid: Iterable[str]) -> str:
    """Offer the nearest valid word, or all of them when none is near."""
    words = list(valid)
    nearest = get_close_matches(word, words, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"use one of {', '.join(words)}"
