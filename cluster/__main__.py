"""`python -m asiangrid.cluster` is the `asiangrid` command."""

from .cli import console

if __name__ == "__main__":
    raise SystemExit(console())
