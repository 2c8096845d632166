"""Checks of a column's units against sense."""

from .spelling import is_number
from .table import Table

LONGEST_OPTION = 25
"""Years. From a month's worth on, a whole number is far likelier to count days."""
_WEEK, _CENTURY = 7, 100


def check_years(table: Table, column: str, longest: float = LONGEST_OPTION) -> None:
    """Refuse numbers that seem to count days (30, 60, 90) or months (3, 6, 12), unless the header gives a unit."""
    if column not in table.known or table.time_unit(column):
        return
    cells = table.raw(column)
    bare = [cell for cell in set(cells) if is_number(str(cell))]
    years = {value: cell for cell, value in table.values(column, table.time_parser(column), bare).items()}
    numbers = sorted(value for value in years if isinstance(value, float) and 0 < value < 1e5)  # not 202707
    if not numbers or not all(value.is_integer() or value > _CENTURY for value in numbers):
        return
    if {3, 6} <= set(numbers) and {9, 12} & set(numbers) and 5 not in numbers and numbers[-1] <= 60:
        remedy = "such tenors may be months or years, so write 6M or 6Y, or put (months) or (years) in the header"
        raise table.error(cells.index(years[6.0]), column, remedy)
    if numbers[-1] > longest or (len(numbers) > 1 and numbers[0] >= _WEEK and numbers[-1] > 2 * _WEEK - 1):
        last = numbers[-1]
        remedy = f"it may be days or years, so write {last:g}D or {last:g}Y, or put (days) or (years) in the header"
        raise table.error(cells.index(years[last]), column, remedy)
