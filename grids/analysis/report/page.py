"""The report's sections."""

from collections.abc import Iterator, Mapping
from importlib.resources import files
from pathlib import Path
from types import MappingProxyType

import numpy as np
import tomli_w
import xarray as xr

from asiangrid.pricing.codes import Method, Status
from asiangrid.pricing.inputs.tables.writer import check_writable, replacing

from ..arbitrage import CHECKS, STANDARD_ERRORS
from ..labels import axes_of, check_surface, described, grid_of, some, spec_of, typed
from ..pieces import loaded
from ..plots.views import fixed_terms, thinned
from .gallery import gallery, through
from .markup import Markup, joined, table, tag
from .review import LISTED, Cell, Position, Review, review, why_invalid

_MEANINGS = {
    Status.OK: "within the tolerance",
    Status.INEXACT: "short of the tolerance; the error says how far",
    Status.FORMAL: "a value of the model's formula where it is not a true price",
    Status.INVALID: "outside the model's domain, or with terms that do not go together",
    Status.FAILED: "without a price; the next run tries a failed block again",
    Status.PENDING: "not priced yet; the same run command finishes the store",
}
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_LONGEST_JOB = 100_000  # characters


def write_report(
    surface: xr.Dataset, path: Path, name: str = "", failures: Mapping[str, str] = MappingProxyType({})
) -> dict[Status, int]:
    """Write the page, and count the cells by status. `failures` has the reason for each failed block."""
    check_surface(surface)
    check_writable(path)
    found = review(surface)
    title = f"asiangrid report: {name}" if name else "asiangrid report"
    head = (
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", **{"http-equiv": "Content-Security-Policy"}, content=_POLICY),
        tag("title", title),
        tag("style", Markup(files(__package__).joinpath("page.css").read_text(encoding="utf-8"))),
    )
    body = (
        tag("h1", title),
        tag("p", _subject(surface), kind="quiet"),
        _verdict(surface, found),
        _tiles(found),
        *_problems(surface, found, failures),
        *_surface(surface, found.centre),
        tag("div", tag("section", *_statuses(found)), tag("section", *_arbitrage(found)), kind="columns"),
        *_offenders(found),
        *_worst(surface, found),
        *_job(surface),
    )
    page = joined(Markup("<!doctype html>\n"), tag("html", tag("head", *head), tag("body", *body), lang="en"))
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
    return {status: found.count(status) for status in Status}


def _subject(surface: xr.Dataset) -> str:
    sizes = " × ".join(f"{surface.sizes[dim]:,} {dim}" for dim in axes_of(surface))
    return "; ".join(filter(None, (fixed_terms(surface), sizes)))


def _cells(count: int) -> str:
    return f"{count:,} cell{' is' if count == 1 else 's are'}"


def _verdict(surface: xr.Dataset, found: Review) -> Markup:
    breaches, total = sum(found.arbitrage.attrs["found"].values()), int(found.counts.sum())
    notes = [
        f"{_cells(found.count(status))} {status.name.lower()}: {meaning}."
        for status, meaning in reversed(_MEANINGS.items())
        if status != Status.OK and found.count(status)
    ]
    if breaches:
        notes.insert(0, f"Arbitrage checks fail {breaches:,} time{'s' * (breaches != 1)}, beyond the cells' errors.")
    if found.count(Status.FAILED):
        kind, words = "bad", "Some cells failed."
    elif breaches:
        kind, words = "bad", "The surface allows arbitrage."
    elif pending := found.count(Status.PENDING):
        kind, words = "doubtful", f"The run is unfinished: {100 * (total - pending) // total}% of the cells are done."
    elif notes:
        kind, words = "doubtful", "The run finished, with warnings."
    else:
        kind, words, notes = "good", "The run worked.", ["Every cell is ok, and no arbitrage was found."]
    if total < (whole := int(np.prod([*grid_of(surface).lengths.values()]))):
        notes.append(f"This page covers a selection: {total:,} of the job's {whole:,} cells.")
    return tag("div", tag("strong", words), tag("ul", *(tag("li", note) for note in notes)), kind=f"verdict {kind}")


def _tiles(found: Review) -> Markup:
    figures = {
        "cells": f"{found.counts.sum():,}",
        "ok": f"{found.count(Status.OK):,}",
        "worst error": f"{found.worst[0].error:.2g}" if found.worst else "none",
        "arbitrage findings": f"{sum(found.arbitrage.attrs['found'].values()):,}",
    }
    return tag("div", *(tag("div", tag("b", figure), name) for name, figure in figures.items()), kind="tiles")


def _long(text: str) -> Markup:
    return tag("span", text, kind="long")


def _place(surface: xr.Dataset, cell: Cell) -> Markup:
    return _long(described({dim: surface[dim].values[at] for dim, at in cell.position.items()}) or "the only cell")


def _problems(surface: xr.Dataset, found: Review, failures: Mapping[str, str]) -> Iterator[Markup]:
    rows = [("failed", _long(block), _long(reason)) for block, reason in list(failures.items())[:LISTED]]
    for cell in found.unpriced:
        if cell.status == Status.INVALID:
            rows.append(("invalid", _place(surface, cell), _long(why_invalid(surface, cell))))
        elif not failures:
            rows.append(("failed", _place(surface, cell), _long("no usable number came back")))
    if rows:
        yield tag("h2", "The first cells without a price")
        yield table(("status", "where", "why"), rows)


def _surface(surface: xr.Dataset, centre: Position | None) -> Iterator[Markup]:
    yield tag("h2", "The surface")
    if centre is None:
        yield tag("p", "No cell has a price, so there is nothing to draw.")
        return
    yield tag("div", *gallery(surface, centre), kind="columns")
    yield tag("h2", "Prices")
    yield from _prices(surface, centre)


def _prices(surface: xr.Dataset, centre: Position) -> Iterator[Markup]:
    """A small table through the centre, by the two axes that matter most."""
    usual = [dim for dim in ("strike", "maturity", "model", "scenario") if dim in centre]
    dims = [dim for dim in dict.fromkeys([*usual, *centre]) if surface.sizes[dim] > 1][:2]
    part = through(surface, centre, *dims)
    notes = [fixed_terms(part)]
    cells = loaded(thinned(part, dict(zip(dims, (9, 12), strict=False)), notes)).transpose(*reversed(dims))
    prices, statuses = (np.atleast_2d(cells[name].values) for name in ("price", "status"))
    digits = int(np.clip(5 - np.log10(np.nanmax(prices, initial=1e-3)), 2, 8) + 0.999)

    def shown(price: float, status: int) -> str:
        return Status(status).name.lower() if np.isnan(price) else f"{'*' * (status != Status.OK)}{price:,.{digits}f}"

    if doubtful := [it.name.lower() for it in (Status.INEXACT, Status.FORMAL) if it in statuses]:
        notes.append(f"* marks a price that is {' or '.join(doubtful)}")

    across, down = ([typed(dim, it) for it in cells[dim].values] if dim else [""] for dim in [*dims, "", ""][:2])
    rows = ([label, *map(shown, *row)] for label, *row in zip(down, prices, statuses.tolist(), strict=True))
    yield tag("p", "; ".join(filter(None, notes)), kind="quiet")
    yield table(
        ["\u00a0\\\u00a0".join(reversed(dims)), *(across if dims else ["price"])], rows, range(1, len(across) + 1)
    )


def _statuses(found: Review) -> Iterator[Markup]:
    total = max(found.counts.sum(), 1)
    yield tag("h2", "Cells by status and method")
    counts = [(status.name.lower(), found.count(status)) for status in _MEANINGS]
    yield table(("status", "cells", "share"), ((name, f"{n:,}", f"{n / total:.1%}") for name, n in counts), (1, 2))
    methods = [method for method in Method if np.isfinite(found.errors[method])]
    rows = [(it.name.lower(), f"{found.counts[:, it].sum():,}", f"{found.errors[it]:.2g}") for it in methods]
    if rows:
        yield table(("method", "cells", "worst error"), rows, (1, 2))


def _arbitrage(found: Review) -> Iterator[Markup]:
    tested, failed = (found.arbitrage.attrs[name] for name in ("tested", "found"))
    yield tag("h2", "Arbitrage checks")
    rows = (
        (_long(words), *((f"{tested[check]:,}", f"{failed[check]:,}") if tested[check] else ("none", "")))
        for check, words in CHECKS.items()
    )
    yield table(("check", "cells", "failing"), rows, (1, 2))
    allowance = f"Each price is allowed its error, or {STANDARD_ERRORS:g} standard errors if it is simulated."
    yield tag("p", allowance, kind="quiet")


def _offenders(found: Review) -> Iterator[Markup]:
    rows = []
    for row in found.arbitrage.to_dict("records"):
        check, price, breach, allowed = (row.pop(name) for name in ("check", "price", "breach", "allowed"))
        rows.append((check, _long(described(row)), f"{price:.6g}", f"{breach:.2g}", f"{allowed:.2g}"))
    if rows:
        yield tag("h2", "Worst arbitrage findings")
        yield table(("check", "cell", "price", "breach", "allowed"), rows, (2, 3, 4))


def _worst(surface: xr.Dataset, found: Review) -> Iterator[Markup]:
    rows = [
        (f"{it.error:.2g}", f"{it.price:.6g}", _place(surface, it), it.status.name.lower(), it.method.name.lower())
        for it in found.worst
    ]
    if rows:
        yield tag("h2", "Worst errors")
        yield tag("p", "The worst strike of each contract, in units of the price.", kind="quiet")
        yield table(("error", "price", "cell", "status", "method"), rows, (0, 1))


def _job(surface: xr.Dataset) -> Iterator[Markup]:
    yield tag("h2", "The job")
    axes = [(dim, f"{surface.sizes[dim]:,}", _long(some(dim, surface[dim].values, 12))) for dim in axes_of(surface)]
    if axes:
        yield table(("axis", "length", "values"), axes, (1,))
    text = tomli_w.dumps(spec_of(surface))
    if len(text) > _LONGEST_JOB:
        text = f"{text[:_LONGEST_JOB]}\n… The store's attribute `job` has the rest."
    yield tag("details", tag("summary", "The whole job, with its defaults"), tag("pre", text), open="open")
    yield tag("p", f"Priced by asiangrid {surface.attrs.get('asiangrid_version', '')}.", kind="quiet")
