"""The user's names for the trades of a book."""

from collections import Counter

from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.tables import Table
from asiangrid.pricing.inputs.tables.vocabulary import Spellings
from asiangrid.pricing.inputs.values import shown

LABEL = "trade"
_IDENTIFIERS = Spellings(
    {
        LABEL: " ".join(
            f"{a}_{b}" for a in ("trade", "deal", "ticket") for b in ("id", "ref", "reference", "no", "number")
        )
        + " | id deal ticket ref reference position_id option_id contract_id leg_id trade_name"
        + " | label name no number leg | ticker symbol"
    }
)


def labels(table: Table) -> list[str]:
    """Each row's identifier, or else its number from 1. A repeat is followed by its count, as in "T1 (2)"."""
    columns = _identifiers(table)
    texts = table.texts(columns[0]) if columns else [""] * len(table)
    seen: Counter[str] = Counter()
    found = []
    for row, text in enumerate(texts, 1):
        name = label = text or str(row)
        while seen[label]:
            seen[name] += 1
            label = f"{name} ({seen[name]})"
        seen[label] += 1
        found.append(label)
    return found


def label_column(table: Table) -> dict[str, str]:
    """The one that `labels` reads, if any, with its use."""
    return dict.fromkeys(_identifiers(table)[:1], LABEL)


def _identifiers(table: Table) -> list[str]:
    """The columns that name trades, the likeliest first."""
    ranks = {column: found[1] for column in table.unknown if (found := _IDENTIFIERS.find(table.header(column)))}
    return [LABEL] if LABEL in table else sorted(ranks, key=ranks.__getitem__)


def find_row(table: Table, trade: str) -> int:
    """By its identifier, or else by its place from 1, or else by a cell in any of the user's own columns."""
    wanted = trade.strip().lower()
    rows = _rows_with(table, _identifiers(table), wanted)
    if not rows and wanted.isdecimal() and 0 < int(wanted) <= len(table):
        return int(wanted) - 1
    rows = rows or _rows_with(table, list(table.unknown), wanted)
    if len(rows) == 1:
        return rows[0]
    if rows:
        places = ", ".join(str(row + 1) for row in rows[:10])
        raise InputError(f"{table.path} has {shown(trade)} in {len(rows):,} rows; give the number of one: {places}")
    remedy = f"give a trade's identifier, or its number from 1 to {len(table):,}"
    raise InputError(f"{table.path} has no trade {shown(trade)}; {remedy}")


def _rows_with(table: Table, columns: list[str], wanted: str) -> list[int]:
    cells = (enumerate(table.raw(column)) for column in columns)
    return sorted({row for column in cells for row, cell in column if str(cell).lower() == wanted})
