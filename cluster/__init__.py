"""Running a job: the command line, clusters, resuming and progress."""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import RunError

if TYPE_CHECKING:
    from .runs.book import price_book
    from .runs.calibration import calibrate_job
    from .runs.risk import book_risk
    from .runs.surface import run

__all__ = ["RunError", "book_risk", "calibrate_job", "price_book", "run"]
_MODULES = {
    "book_risk": ".runs.risk",
    "calibrate_job": ".runs.calibration",
    "price_book": ".runs.book",
    "run": ".runs.surface",
}


def __getattr__(name: str) -> object:
    # On first use, so that the command line prints its help without loading Dask.
    if name in _MODULES:
        return getattr(import_module(_MODULES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
