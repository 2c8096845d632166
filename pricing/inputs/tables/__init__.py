"""The one reader and writer of tables: CSV and .xlsx files as spreadsheets and people save them."""

from .reader import read_table
from .table import Table
from .writer import as_text, write_table

__all__ = ["Table", "as_text", "read_table", "write_table"]
