"""Our prices beside printed ones, and beside those of independent implementations."""

import json
import re
import tomllib
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from asiangrid.grids import Job
from asiangrid.pricing import Asian, price
from asiangrid.pricing.codes import Method

from .tables import ROOT, example, markdown

PRINTED = tomllib.loads(Path(__file__).with_name("printed.toml").read_text(encoding="utf-8"))
_MC_TOLERANCE = 3e-6
_PAPERS = {
    "black_scholes|merton|kou|nig|cgmy": "Fusai and Meucci",
    "heston|bates|turbo_bates|bns|.*_time_changed": "Hubalek, Keller-Ressel and Sgarra",
    "hawkes": "Brignone and Sgarra",
    "square_root_jump": "Huang, O'Hara and Mataramvura",
    "four_factor": "Brignone, Gonzato and Sgarra",
}


def printed(name: str) -> str:
    table, rows = PRINTED[name], []
    for row in table["rows"]:
        model, market = example(table["example"], **row["at"])
        terms = {key: value for key, value in row.items() if key not in ("at", "prices")}
        contract = Asian(strike=[float(strike) for strike in row["prices"]], **table["contract"], **terms)
        quote = price(model, contract, market, mc_tolerance=_MC_TOLERANCE)
        case = ", ".join(
            [*row["at"].values(), row["average"], *([f"{row['fixings']} fixings"] if "fixings" in row else [])]
        )
        for (strike, text), ours, error in zip(row["prices"].items(), quote.price, quote.error, strict=True):
            rows.append((case, strike, text, f"{ours:.6f}", f"{error:.0e}", f"{ours - float(text):+.1e}"))
    return markdown(("case", "strike", "printed", "asiangrid", "our error", "difference"), rows)


def benchmarks() -> str:
    """The worst price of each source."""
    sources: dict[str, list[tuple[float, float, float]]] = defaultdict(list)
    for case in _cases("published"):
        ours = _priced(case, tolerance=1e-11)["price"].values
        sources[case["source"]] += zip(case["price"], ours, [case["accuracy"]] * len(ours), strict=True)
    rows = []
    for source, prices in sources.items():
        theirs, ours, accuracy = max(prices, key=lambda it: abs(it[0] - it[1]))
        digits = round(-np.log10(2 * accuracy) + 0.3)
        rows.append((source, len(prices), f"{theirs:.{digits}f}", f"{ours:.{digits + 1}f}", f"{ours - theirs:+.1e}"))
    return markdown(("source", "prices", "worst case, printed", "asiangrid", "difference"), rows)


def independent() -> str:
    """For each paper's models and each method, the largest difference, and the largest in units of the errors."""
    found: dict[tuple[str, str], list[tuple[float, float]]] = defaultdict(list)
    for case in (case for name in ("transform", "arithmetic", "simulation") for case in _cases(name)):
        model = case["job"]["model"]["name"]
        paper = next((paper for models, paper in _PAPERS.items() if re.fullmatch(models, model)), None)
        if paper is not None:
            ours = _priced(case)
            gaps = abs(ours["price"].values - case["price"])
            method = Method(ours["method"].values[0]).name.lower()
            found[paper, method] += zip(gaps, gaps / np.hypot(ours["error"].values, case["accuracy"]), strict=True)
    rows = (
        (paper, f"`{method}`", len(gaps), f"{np.max(gaps, axis=0)[0]:.1e}", f"{np.max(gaps, axis=0)[1]:.2f}")
        for (paper, method), gaps in sorted(found.items())
    )
    return markdown(("models of", "method", "prices", "largest difference", "largest over the joint error"), rows, 2)


def _cases(name: str) -> list[dict[str, Any]]:
    return json.loads((ROOT / "tests/reference" / f"{name}.json").read_text(encoding="utf-8"))


def _priced(case: dict[str, Any], **numerics: float) -> xr.Dataset:
    return Job.from_dict({**case["job"], "numerics": numerics}).dataset().compute(scheduler="synchronous")
