"""A job with one model and one market, whose contracts come from elsewhere: a book of trades, or quotes."""

import os
from dataclasses import dataclass
from pathlib import Path

from asiangrid.pricing.contracts.asian import Asian
from asiangrid.pricing.engines.numerics import Numerics
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.market.market import Market

from .axes import is_axis
from .jobfile import Table, read_job_file, sections
from .parameters import domain_of, flattened, nested
from .terms import LISTS, given_terms, read_numerics, read_variables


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
    def from_file(cls, path: str | os.PathLike[str]) -> "SingleJob":
        tables, folder = sections(read_job_file(path)), Path(path).parent
        if "models" in tables:
            raise InputError(f"{path} has [models.<label>] tables; this command takes one [model]")
        model, kind, inner = flattened("model", tables["model"])
        if "scenarios" in model:
            raise InputError(f"{path} has model.scenarios; this command takes one parameter set")
        market = given_terms("market", Market, tables.get("market", {}), folder)
        for section, terms in (("model", model), ("market", market)):
            for key in (key for key, value in terms.items() if key not in LISTS and is_axis(value)):
                raise InputError(f"{section}.{key} is a list or a range; this command takes one value")
        return cls(
            table={**tables, "model": nested(model)},
            folder=folder,
            model_table=nested(model),
            market=Market(**market),
            contract=given_terms("contract", Asian, tables.get("contract", {}), folder),
            numerics=read_numerics(tables.get("numerics", {})),
            variables=read_variables(tables.get("output", {}), domain_of(kind, inner)),
            cluster=tables.get("cluster", {}),
        )
