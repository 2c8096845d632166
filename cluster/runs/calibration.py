"""Fitting a job's model to quotes on a cluster, and writing the job that results."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import tomli_w

from asiangrid.grids.job.jobfile import Table, located
from asiangrid.grids.job.single import SingleJob
from asiangrid.pricing.calibration import Fit, calibrate
from asiangrid.pricing.calibration.quotes import QuoteSource
from asiangrid.pricing.calibration.quotes.terms import PAST_KEYS
from asiangrid.pricing.calibration.space import held_values, starting_model
from asiangrid.pricing.contracts.asian import SCHEDULE_KEYS
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.tables.hints import hinted
from asiangrid.pricing.inputs.tables.writer import check_writable, replacing
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.market.calendars import is_calendar_file
from asiangrid.pricing.models import ModelSet

from ..runtime.fanout import Fanout

if TYPE_CHECKING:
    from distributed import Client

_FILES = (
    ("market", "forward_curve"),
    ("market", "discount_curve"),
    ("market", "zero_curve"),
    ("market", "volatility"),
    ("contract", "past_fixings"),
)
_DAYS = (("market", "holidays"), ("market", "business_days"), ("contract", "calendar"))  # which may be files
_CONVENTIONS = ("calendar", "roll_days", "payment_lag", "strip", "underlying", *SCHEDULE_KEYS, *PAST_KEYS)
"""What a quoted average takes from the job. The rest of `[contract]` says what the fitted job is to price."""
_LONGEST_AXIS = 200  # of the quotes' strikes or maturities, in the job that is written


def calibrate_job(
    quotes: QuoteSource,
    job: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    client: "Client | None" = None,
    **options: Any,
) -> Fit:
    """Fit the model of the file `job` to `quotes`, and write the job with the fitted parameters to `out` if given.

    `quotes` and `options` are as in `asiangrid.pricing.calibrate`. `workers`, `scheduler` or `client` chooses a
    cluster, as in `run`; with none of them, a quick fit runs in this process.

    >>> quotes = {"maturity": "6M", "strike": [90, 100, 110], "implied_vol": [0.26, 0.25, 0.24]}
    >>> round(calibrate_job(quotes, "job.toml", "fitted.toml", starts=20).model.sigma, 4)
    0.25
    """
    if out is not None:
        check_writable(Path(out), inputs=[Path(quotes)] if isinstance(quotes, str | os.PathLike) else [])
    with hinted(*(options.pop(key, empty) for key, empty in (("columns", None), ("ignore", ()), ("encoding", None)))):
        single = SingleJob.from_file(job)
        with Fanout(single.cluster, workers, scheduler, client) as executor:
            fit = _fit(single, job, quotes, options | {"spread": executor})
    if out is not None:
        text = tomli_w.dumps(_fitted_job(single, fit, Path(out).parent))
        with replacing(Path(out)) as draft:
            draft.write_text(text, encoding="utf-8")
    return fit


def _fit(single: SingleJob, job: str | os.PathLike[str], quotes: QuoteSource, options: dict[str, Any]) -> Fit:
    models = ModelSet.from_table(starting_model(single.model_table))
    given = {*single.model_table, *(f"levy_{key}" for key in single.model_table.get("levy", ()))}
    for key, value in held_values(options.get("fixed", ()), list(models.columns)).items():
        if value is None and key not in given and key not in models.model.defaults:
            raise InputError(f"{key} is fixed but {job} gives it no value; set it there, or fix it as {key}=VALUE")
    options.setdefault("seed", single.numerics.seed)
    options.setdefault("margining", single.contract.get("margining", "upfront"))
    conventions = single.single_terms(_CONVENTIONS)
    if conventions.get("underlying") not in ("spot", "front_month"):
        conventions.pop("underlying", None)
    options.setdefault("contract", conventions)
    return calibrate(models[0], quotes, single.market, **options)


def _fitted_job(job: SingleJob, fit: Fit, folder: Path) -> dict[str, Table]:
    tables = {name: dict(table) for name, table in job.table.items()} | {"model": fit.model.table()}
    calendars = [(section, key) for section, key in _DAYS if is_calendar_file(tables.get(section, {}).get(key))]
    for section, key in (*_FILES, *calendars):
        path = located(tables.get(section, {}).get(key), job.folder)
        if isinstance(path, Path) and not Path(tables[section][key]).is_absolute():
            tables[section][key] = _seen_from(folder, path)
    if fit.market.forward_curve != job.market.forward_curve:  # from the quotes' own column
        tables["market"] |= {"forward_curve": fit.market.forward_curve}
        tables["market"].pop("dividend", None)

    # `run` needs a whole contract. What the job leaves open is taken from the quotes, as European options.
    contract = tables.setdefault("contract", {})
    if not contract.keys() & {"period", *SCHEDULE_KEYS} and contract.setdefault("average", "none") != "none":
        contract["monitoring"] = "daily"
    if str(contract.get("strike_type", "fixed")).strip().lower() == "fixed":
        contract.setdefault("strike", _axis(fit.table["strike"]))
    if "period" not in contract:
        contract.setdefault("maturity", _axis(fit.table["maturity"]))
    return tables


def _seen_from(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def _axis(values: Floats) -> list[float]:
    distinct = np.unique(values.round(12))
    axis: list[float] = distinct[:: -(-len(distinct) // _LONGEST_AXIS)].tolist()
    return axis
