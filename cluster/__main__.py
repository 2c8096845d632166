"""`python -m asiangrid.cluster` is the `asiangrid` command."""

from .cli.main import console

if __name__ == "__main__":
    raise SystemExit(console())
