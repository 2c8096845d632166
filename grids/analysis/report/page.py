"""What the report says. Its layout is the template page.html, which escapes every value."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from types import MappingProxyType
from typing import Literal, NamedTuple

import numpy as np
import tomli_w
import xarray as xr

from asiangrid.pricing.codes import Method, Status
from asiangrid.pricing.inputs.tables.writer import check_writable

from ..arbitrage import CHECKS, STANDARD_ERRORS
from ..labels import axes_of, check_surface, described, grid_of, listing, spec_of, typed
from ..pieces import loaded
from ..plots.views import fixed_terms, thinned
from .gallery import gallery, through
from .review import LISTED, Cell, Position, Review, review, why_invalid
from .templates import write_page

_MEANINGS = {
    Status.OK: "within the tolerance",
    Status.INEXACT: "short of the tolerance; the error says how far",
    Status.FORMAL: "a value of the model's formula where it is not a true price",
    Status.INVALID: "outside the model's domain, or with terms that do not go together",
    Status.FAILED: "without a price; the next run tries a failed block again",
    Status.PENDING: "not priced yet; the same run command finishes the store",
}
_LONGEST_JOB = 100_000  # characters


class _Verdict(NamedTuple):
    tone: Literal["good", "doubtful", "bad"]
    headline: str
    notes: list[str]


class _Prices(NamedTuple):
    note: str
    headers: list[str]
    rows: list[tuple[str, list[str]]]


def write_report(
    surface: xr.Dataset, path: Path, name: str = "", failures: Mapping[str, str] = MappingProxyType({})
) -> dict[Status, int]:
    """Write the page, and count the cells by status. `failures` has the reason for each failed block."""
    check_surface(surface)
    check_writable(path)
    found = review(surface)
    job = tomli_w.dumps(spec_of(surface))
    if len(job) > _LONGEST_JOB:
        job = f"{job[:_LONGEST_JOB]}\n… The store's attribute `job` has the rest."
    sizes = " × ".join(f"{surface.sizes[dim]:,} {dim}" for dim in axes_of(surface))
    write_page(
        path,
        Path(__file__).with_name("page.html"),
        title=f"asiangrid report: {name}" if name else "asiangrid report",
        subject="; ".join(filter(None, (fixed_terms(surface), sizes))),
        found=found,
        verdict=_verdict(surface, found),
        problems=list(_problems(surface, found, failures)),
        pictures=() if found.centre is None else list(gallery(surface, found.centre)),
        prices=None if found.centre is None else _prices(surface, found.centre),
        methods=[method for method in Method if np.isfinite(found.errors[method])],
        axes={dim: surface[dim].values for dim in axes_of(surface)},
        job=job,
        version=surface.attrs.get("asiangrid_version", ""),
        listing=listing,
        place=partial(_place, surface),
        finding_place=_place_of,
        Status=Status,
        statuses=_MEANINGS,
        checks=CHECKS,
        standard_errors=STANDARD_ERRORS,
    )
    return {status: found.count(status) for status in Status}


def _verdict(surface: xr.Dataset, found: Review) -> _Verdict:
    breaches, total = found.breaches, found.cells
    faults = [
        f"{count:,} cell{' is' if count == 1 else 's are'} {status.name.lower()}: {meaning}."
        for status, meaning in reversed(_MEANINGS.items())
        if status != Status.OK and (count := found.count(status))
    ]
    if breaches:
        faults.insert(0, f"Arbitrage checks fail {breaches:,} time{'s' * (breaches != 1)}, beyond the cells' errors.")
    notes = [*faults] or ["Every cell is ok, and no arbitrage was found."]
    if total < (whole := math.prod(grid_of(surface).lengths.values())):
        notes.append(f"This page covers a selection: {total:,} of the job's {whole:,} cells.")
    if found.count(Status.FAILED):
        return _Verdict("bad", "Some cells failed.", notes)
    if breaches:
        return _Verdict("bad", "The surface allows arbitrage.", notes)
    if pending := found.count(Status.PENDING):
        done = 100 * (total - pending) // total
        return _Verdict("doubtful", f"The run is unfinished: {done}% of the cells are done.", notes)
    if faults:
        return _Verdict("doubtful", "The run finished, with warnings.", notes)
    return _Verdict("good", "The run worked.", notes)


def _place(surface: xr.Dataset, cell: Cell) -> str:
    return described({dim: surface[dim].values[at] for dim, at in cell.position.items()}) or "the only cell"


def _place_of(finding: Mapping[str, object]) -> str:
    return described({key: it for key, it in finding.items() if key not in ("check", "price", "breach", "allowed")})


def _problems(surface: xr.Dataset, found: Review, failures: Mapping[str, str]) -> Iterator[tuple[str, str, str]]:
    """The status, the place and the reason of the first cells without a price."""
    yield from (("failed", block, reason) for block, reason in list(failures.items())[:LISTED])
    for cell in found.unpriced:
        if cell.status == Status.INVALID:
            yield "invalid", _place(surface, cell), why_invalid(surface, cell)
        elif not failures:
            yield "failed", _place(surface, cell), "no usable number came back"


def _prices(surface: xr.Dataset, centre: Position) -> _Prices:
    """A small table through the centre, by the two axes that matter most."""
    usual = [dim for dim in ("strike", "maturity", "model", "scenario") if dim in centre]
    dims = [dim for dim in dict.fromkeys([*usual, *centre]) if surface.sizes[dim] > 1][:2]
    part = through(surface, centre, *dims)
    notes = [fixed_terms(part)]
    cells = loaded(thinned(part, dict(zip(dims, (9, 12), strict=False)), notes)).transpose(*reversed(dims))
    prices, statuses = (np.atleast_2d(cells[name].values) for name in ("price", "status"))
    # Decimals enough for five figures of the largest price.
    digits = int(np.clip(5 - np.log10(np.nanmax(prices, initial=1e-3)), 2, 8) + 0.999)

    def shown(price: float, status: int) -> str:
        return Status(status).name.lower() if np.isnan(price) else f"{'*' * (status != Status.OK)}{price:,.{digits}f}"

    if doubtful := [it.name.lower() for it in (Status.INEXACT, Status.FORMAL) if it in statuses]:
        notes.append(f"* marks a price that is {' or '.join(doubtful)}")

    across = [typed(dims[0], label) for label in cells[dims[0]].values] if dims else ["price"]
    down = [typed(dims[1], label) for label in cells[dims[1]].values] if len(dims) == 2 else [""]
    rows = [(label, list(map(shown, prices[row], statuses[row].tolist()))) for row, label in enumerate(down)]
    return _Prices("; ".join(filter(None, notes)), ["\u00a0\\\u00a0".join(reversed(dims)), *across], rows)
