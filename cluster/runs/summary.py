"""The state of a store in words, for `run`, `status` and `verify`."""

import logging
import math
from collections.abc import Iterator, Mapping

from asiangrid.grids.store.ledger import Survey
from asiangrid.grids.store.store import Store
from asiangrid.pricing.codes import Status

logger = logging.getLogger("asiangrid")

_WARNINGS = {
    Status.INEXACT: "did not reach the tolerance, and `error` says by how much",
    Status.INVALID: "have inputs that are outside the model's domain or do not go together, and no price",
    Status.FAILED: "have no price",
    Status.FORMAL: "are values of the model's formula where it is not a true price",
}
_MOST_BLOCKS = 20


def cell_counts(store: Store, survey: Survey) -> dict[Status, int]:
    tally = sum((marker.tally for marker in survey.failed.values()), survey.tally)
    counts = dict(zip(Status, tally.counts, strict=True))
    counts[Status.PENDING] += math.prod(store.header.layout.shape) - sum(tally.counts)
    return counts


def summary_lines(store: Store, survey: Survey) -> Iterator[str]:
    total = store.header.layout.block_count
    counts = cell_counts(store, survey)
    statuses = ", ".join(f"{count:,} {status.name.lower()}" for status, count in counts.items() if count)
    failed = f", {len(survey.failed):,} failed" if survey.failed else ""
    yield f"store        {store.files.location}"
    yield f"blocks       {len(survey.done):,} of {total:,} done ({100 * len(survey.done) // total}%){failed}"
    yield f"cells        {sum(counts.values()):,}: {statuses}"
    if survey.tally.worst_error is not None:
        yield f"worst error  {survey.tally.worst_error:.2g}"
    yield from block_lines(store, "failed", {block: str(marker.reason) for block, marker in survey.failed.items()})


def block_lines(store: Store, label: str, reasons: Mapping[int, str]) -> Iterator[str]:
    """A line for each of the first few blocks, which names it by the values on its axes."""
    for block in sorted(reasons)[:_MOST_BLOCKS]:
        yield f"{label:<12} {store.describe(block)}: {reasons[block]}"
    if len(reasons) > _MOST_BLOCKS:
        yield f"{label:<12} and {len(reasons) - _MOST_BLOCKS:,} more blocks"


def warn_of_statuses(store: Store, survey: Survey) -> None:
    counts = cell_counts(store, survey)
    for status, meaning in _WARNINGS.items():
        if counts[status]:
            logger.warning("%s cells are %s: they %s", f"{counts[status]:,}", status.name.lower(), meaning)
    if survey.failed:
        logger.warning("the next run tries the failed blocks again")
