"""The tables of docs/validation.md: our prices beside published ones, and the papers' comparisons of methods."""
