"""Contracts from the rows of a table, for books and for quotes."""
