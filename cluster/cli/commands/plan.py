"""`asiangrid plan`: what a job holds and what it will cost, before paying for it."""

import argparse
import logging
import shutil
from pathlib import Path

from asiangrid.grids.dataset.job import Job
from asiangrid.grids.dataset.timing import estimate, store_bytes
from asiangrid.grids.planning.layout import label_text
from asiangrid.grids.store.header import inode_count
from asiangrid.grids.store.reuse import Source

from ..arguments import table_options

logger = logging.getLogger(__name__)


def plan(args: argparse.Namespace) -> int:
    job = Job.from_file(args.job, **table_options(args))
    source = None if args.reuse is None else Source(args.reuse, job)
    layout, size = job.layout, store_bytes(job)
    _show("axes", _axes(job) or ["none"])
    _show("cells", [f"{layout.cells:,}"])
    _show("blocks", [f"{layout.block_count:,}"])
    _show("methods", _methods(job))
    _show("store", [f"{_size(size)} ({size:,} bytes) before compression"])
    _show("inodes", [f"{inode_count(job):,} files and folders"])
    _warn_of_space(args.out, size)
    if source is not None:
        _show("reused", [_reused(source, layout.cells)])
    found = estimate(job)
    _show("CPU time", [f"{_duration(found.cpu_seconds)} on one core, from a sample of {found.sampled_cells:,} cells"])
    return 0


def _show(title: str, lines: list[str]) -> None:
    for index, line in enumerate(lines):
        print(f"{'' if index else title:<10}{line}", flush=True)


def _axes(job: Job) -> list[str]:
    lines = []
    width = max(map(len, job.layout.dims), default=0)
    for dim, length, chunk in zip(job.layout.dims, job.layout.shape, job.layout.chunks, strict=True):
        values = job.layout.labels[dim]
        words = [label_text(values.item(index)) for index in (range(length) if length <= 5 else (0, 1, -1))]
        if length > 5:
            words.insert(2, "...")
        lines.append(f"{dim:<{width}} {length:>9,}  {', '.join(words)} ({chunk:,} a block)")
    return lines


def _methods(job: Job) -> list[str]:
    lines = []
    for family in job.families:
        methods = ", ".join(method.name.lower() for method in sorted(family.methods)) or "invalid"
        cells = ", ".join(f"{dim} {label_text(job.layout.labels[dim].item(at))}" for dim, at in family.point.items())
        lines.append(f"{methods} for {cells}" if cells else methods)
    return lines


def _reused(source: Source, cells: int) -> str:
    if source.caveat:
        logger.warning("%s", source.caveat)
    count = source.count()
    about = "" if count.exact else "about "
    return f"{about}{count.cells:,} of {cells:,} cells ({100 * count.cells // cells}%); the time below is for all cells"


def _warn_of_space(store: str, size: int) -> None:
    location = store.removeprefix("file://")
    if "://" in location:
        return
    path = Path(location).absolute()
    folder = next(folder for folder in (path, *path.parents) if folder.exists())
    if size > (free := shutil.disk_usage(folder).free):
        message = "the store will not fit: it needs up to %s, and %s has %s free; choose another disk or a smaller grid"
        logger.warning(message, _size(size), folder, _size(free))


def _size(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} TB"


def _duration(seconds: float) -> str:
    text = f"{seconds:.2g} s" if seconds < 10 else f"{seconds:,.0f} s"
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{text} ({seconds / length:,.1f} {unit})"
    return text
