"""A book of trades, one a row: reading it, valuing it and writing it back."""
