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
    for key, header in hints.columns.items():
        found = _headed(table, header) if key in keys else []
        if len(found) > 1:
            raise InputError(f"{table.path} has more than one column {shown(header)}; rename one")
        if found and found[0] in table.stated:
            raise InputError(f"{column_flag(key, header)} names the column that is also {found[0]}; keep one")
        if found:
            table = replace(table.taking(found[0], key), stated=table.stated | {key})
            hints.taken.add(key)
    ignored = {table.header(column) for header in hints.ignore for column in _headed(table, header)}
    return replace(table, ignored=frozenset(ignored))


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
