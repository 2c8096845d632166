"""A job with one model and one market, whose contracts come from elsewhere: a book of trades, or quotes."""

import os
from collections.abc import Container
from dataclasses import dataclass
from pathlib import Path

from asiangrid.pricing.contracts.asian import CHOICES, Asian
from asiangrid.pricing.engines.numerics import Numerics
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.values import choice
from asiangrid.pricing.market.calendars import calendar_source
from asiangrid.pricing.market.files import read_fixings
from asiangrid.pricing.market.market import Market

from .axes import is_axis
from .jobfile import Table, read_job_file, sections
from .parameters import domain_of, flattened, nested
from .sense import warn_of_units
from .terms import LISTS, given_terms, is_list, read_numerics, read_variables

_OF_THE_MODEL = ("model", "models", "output")


@dataclass(frozen=True)
class SingleJob:
    table: dict[str, Table]
    """The job as given, with its keys in lower case."""
    folder: Path
    model_table: Table
    """With its names and keys checked. Its values are not, and parameters may be missing, as a fit needs none."""
    market: Market
    contract: Table
    """With its keys checked and its files located. It may be empty, or hold axes."""
    numerics: Numerics
    variables: tuple[str, ...]
    cluster: Table

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], needs_model: bool = True) -> "SingleJob":
        given = read_job_file(path)
        if not needs_model:  # whatever models it has do not matter
            given = {name: table for name, table in given.items() if name.strip().lower() not in _OF_THE_MODEL}
            given["model"] = {"name": "black_scholes"}
        tables, folder = sections(given), Path(path).parent
        if "models" in tables:
            raise InputError(f"{path} has [models.<label>] tables; this command takes one [model]")
        model, kind, inner = flattened("model", tables["model"])
        if "scenarios" in model:
            raise InputError(f"{path} has model.scenarios; this command takes one parameter set")
        market = given_terms("market", Market, tables.get("market", {}), folder)
        for section, terms in (("model", model), ("market", market)):
            for key in (key for key, value in terms.items() if key not in LISTS and is_axis(value)):
                raise InputError(f"{section}.{key} is a list or a range; this command takes one value")
        contract = given_terms("contract", Asian, tables.get("contract", {}), folder)
        warn_of_units([model], market, contract)
        return cls(
            table={**tables, "model": nested(model)},
            folder=folder,
            model_table=nested(model),
            market=Market(**market),
            contract=contract,
            numerics=read_numerics(tables.get("numerics", {})),
            variables=read_variables(tables.get("output", {}), domain_of(kind, inner)),
            cluster=tables.get("cluster", {}),
        )

    def single_terms(self, keys: Container[str] | None = None) -> Table:
        """Those of `[contract]` that are no axis, or those among `keys`, with their names checked and files read."""
        wanted = {key: value for key, value in self.contract.items() if keys is None or key in keys}
        terms = {key: value for key, value in wanted.items() if is_list(key, value) or not is_axis(value)}
        for key in terms.keys() & CHOICES.keys():
            terms[key] = choice(f"contract.{key}", terms[key], CHOICES[key])
        if isinstance(terms.get("past_fixings"), str | os.PathLike):
            terms["past_fixings"] = read_fixings(terms["past_fixings"])
        if "calendar" in terms:
            terms["calendar"] = calendar_source("contract.calendar", terms["calendar"])
        return terms
