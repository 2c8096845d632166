"""A Griffe extension that gives the API reference the docstrings that `help()` shows."""

import inspect
import re

import griffe

from asiangrid.pricing.models.base import MODELS

_BY_CLASS_NAME = {kind.__name__: kind for kind in MODELS.values()}
_EXAMPLE = re.compile(r"^Example:$", re.MULTILINE)
_BARE_EXAMPLE = re.compile(r"^>>> .*", re.MULTILINE | re.DOTALL)


class AsInHelp(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring is None:
            return
        # A model lists its parameters when it is imported, so its source has only a part of the text.
        kind = _BY_CLASS_NAME.get(obj.name) if obj.is_class else None
        text = inspect.getdoc(kind) or "" if kind else obj.docstring.value
        # Griffe formats a doctest only under the heading "Examples".
        text = _BARE_EXAMPLE.sub(lambda found: "Examples:\n" + re.sub("(?m)^", "    ", found[0]), text)
        obj.docstring.value = _EXAMPLE.sub("Examples:", text)
