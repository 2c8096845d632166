"""Option quotes: from a chain as it was saved to contracts with their premiums."""

from .columns import QuoteSource
from .european import Quotes
from .sheet import QuotedContract, QuoteSheet, read_quotes

__all__ = ["QuoteSheet", "QuoteSource", "QuotedContract", "Quotes", "read_quotes"]
