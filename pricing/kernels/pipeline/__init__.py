"""A shorter route through numba's compiler, for this package's own kernels.

numba optimises each function and makes machine code of it, and does so again in every caller. It also looks up every
`+` and every index among all that it knows, twice, and runs passes for features that no kernel uses. Here a part is
only translated, LLVM sees each kernel once, and arithmetic takes a direct path. That more than halves the time.

This leans on numba's internals, so it is used only with the releases that it was tested on. With any other, and for
users' functions, numba compiles as it always does.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

_OLDEST_TESTED, _NEWEST_TESTED = (0, 66), (0, 68)
_PACKAGE = Path(__file__).parents[2]


def jit_options(function: Callable[..., Any], is_part: bool = False) -> dict[str, Any]:
    """What to add to numba's decorator so that it takes the shorter route, if this function may."""
    is_tested = _OLDEST_TESTED <= numba.version_info.short <= _NEWEST_TESTED
    if not (is_tested and Path(function.__code__.co_filename).is_relative_to(_PACKAGE)):
        return {}
    from .passes import PartCompiler, QuickCompiler

    return {"pipeline_class": PartCompiler if is_part else QuickCompiler}
