"""`python -m asiangrid.cluster` is the `asiangrid` command."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
