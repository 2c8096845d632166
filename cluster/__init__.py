"""Running a job: the command line, clusters, resuming and progress."""

from typing import TYPE_CHECKING, Any

from .errors import RunError

if TYPE_CHECKING:
    from .runner import run

__all__ = ["RunError", "run"]


def __getattr__(name: str) -> Any:
    # On first use, so that the command line prints its help without loading Dask.
    if name == "run":
        from .runner import run

        return run
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
