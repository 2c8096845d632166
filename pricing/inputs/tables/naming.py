"""Which column of a table is which: by the user's hints first, and then by the vocabulary."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import replace

from ..errors import InputError
from ..values import shown
from .hints import column_flag, current_hints
from .table import Table
from .vocabulary import Spellings, Vocabulary, header_key

Fits = Callable[[Table, str, str], bool]
"""Whether a column of a table could, by its values, be the one with a name."""


def with_hints(table: Table, keys: Collection[str]) -> Table:
    """Take the columns that the user has named as one of `keys`, and set aside those to ignore."""
    hints = current_hints()
    hints.keys.update(dict.fromkeys(keys))
    hints.headers.update(dict.fromkeys(table.headers))
    for key, header in hints.columns:
        table = _stated(table, key, key, header) if key in keys else table
    ignored = {table.header(column) for header in hints.ignore for column in _headed(table, header)}
    return replace(table, ignored=frozenset(ignored))


def with_loose_hints(table: Table, vocabulary: Vocabulary) -> Table:
    """For a column that is still lacking, a key may be any of its other names, as `price` is for `forward`."""
    spellings = Spellings.of(tuple(vocabulary.items()))
    for key, header in current_hints().columns:
        if (found := spellings.find(key)) and found[0] not in table:
            table = _stated(table, found[0], key, header)
    return table


def _stated(table: Table, name: str, key: str, header: str) -> Table:
    if not (found := _headed(table, header)):
        return table
    if len(found) > 1:
        raise InputError(f"{table.path} has more than one column {shown(header)}; rename one")
    if found[0] in table.stated and found[0] != name:
        raise InputError(f"{column_flag(key, header)} names the column that is also {found[0]}; keep one")
    if name in table.stated and found[0] != name:
        raise InputError(f"--column gives {key} twice for {table.path}; keep one")
    current_hints().taken.add((key, header))
    return replace(table.taking(found[0], name), stated=table.stated | {name})


def _headed(table: Table, wanted: str) -> list[str]:
    pairs = list(zip(table.headers, table.columns, strict=True))
    exact = [column for header, column in pairs if header == wanted.strip()]
    return exact or [column for header, column in pairs if header_key(header) == header_key(wanted) != ""]


def named(table: Table, vocabulary: Vocabulary, fits: Fits | None = None) -> Table:
    """Take the best candidate for each column that the table still lacks."""
    for name in vocabulary:
        if name not in table.known and (column := best_column(table, vocabulary, name, fits)):
            table = table.taking(column, name)
    return table


def best_column(table: Table, vocabulary: Vocabulary, name: str, fits: Fits | None = None) -> str | None:
    """Of the columns that are neither taken nor ignored. Equals are refused, unless they hold the same."""
    by_rank = defaultdict(list)
    for column, (meaning, rank) in _meanings(table, vocabulary).items():
        if meaning == name and (fits is None or fits(table, column, name)):
            by_rank[rank].append(column)
    if not by_rank:
        return None
    best = by_rank[min(by_rank)]
    if any(table.raw(column) != table.raw(best[0]) for column in best[1:]):
        twins = [table.header(column) for column in best]
        remedy = (
            "remove or rename one" if len(set(twins)) < len(twins) else f"choose with {column_flag(name, twins[0])}"
        )
        raise InputError(f"{table.path} has more than one column for {name}: {shown(twins)}; {remedy}")
    return best[0]


def _meanings(table: Table, vocabulary: Vocabulary) -> dict[str, tuple[str, int]]:
    spellings = Spellings.of(tuple(vocabulary.items()))
    return {column: found for column in table.unknown if (found := spellings.find(table.header(column)))}
