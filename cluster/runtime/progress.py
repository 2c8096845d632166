"""Progress with the time left: a bar on a terminal, plain log lines anywhere else."""

import logging
import shutil
import sys
from contextlib import ExitStack
from time import monotonic
from typing import Self

from tqdm import tqdm
from tqdm.contrib.logging import logging_redirect_tqdm

logger = logging.getLogger("asiangrid")

_FIRST_LINE_SECONDS = 2.0
_LONGEST_GAP_SECONDS = 60.0
_BAR = "{percentage:3.0f}%|{bar}| {n:,.0f}/{total:,.0f} {unit}, {elapsed} gone, {remaining} left"


class Progress:
    """Counts up to `total` of a plural `unit`, from the `done` that an earlier run left."""

    def __init__(self, total: int, unit: str, done: int = 0) -> None:
        self._total, self._unit, self._inherited = total, unit, done
        self._done = float(done)
        self._started = monotonic()
        self._first: tuple[float, float] | None = None
        self._next_line = _FIRST_LINE_SECONDS
        self._bar = None
        self._exits = ExitStack()

    def __enter__(self) -> Self:
        if sys.stderr.isatty():
            # Left to itself, tqdm draws nothing on a terminal that gives its size as zero, as a container's may.
            width, height = shutil.get_terminal_size()
            style = {"bar_format": _BAR, "smoothing": 0.05, "ncols": width - 1, "nrows": height}
            bar = tqdm(total=self._total, initial=self._inherited, unit=self._unit, **style)
            self._bar = self._exits.enter_context(bar)
            if logger.handlers:
                self._exits.enter_context(logging_redirect_tqdm([logger]))
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self._exits.close()
        if self._bar is None and kind is None:
            logger.info("%s in %s", self._count(), duration(monotonic() - self._started))

    def advance(self, amount: float = 1) -> None:
        """Count more work as done; a fraction stands for part of a unit."""
        if not amount:
            return
        self._done = min(self._done + amount, self._total)
        if self._bar is not None:
            self._bar.update(self._done - self._bar.n)
            return
        # The pace is taken from the first result on. Before it come the queue, the workers' start and compiling.
        now = monotonic()
        since, before = self._first = self._first or (now, self._done)
        elapsed = now - since
        if elapsed >= self._next_line and before < self._done < self._total:
            # Lines thin out, so that the log of a whole night stays readable.
            self._next_line = elapsed + min(elapsed, _LONGEST_GAP_SECONDS)
            left = elapsed * (self._total - self._done) / (self._done - before)
            logger.info("%s, %s left", self._count(), duration(left))

    def _count(self) -> str:
        share = self._done / self._total if self._total else 1.0
        return f"{int(self._done + 1e-6):,} of {self._total:,} {self._unit} ({share:.0%})"


def duration(seconds: float) -> str:
    """A length of time in the two units that matter."""
    if seconds < 60:
        return f"{seconds:.1f} s"
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min {seconds} s"
