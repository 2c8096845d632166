"""The `asiangrid` command."""

from .main import console, main

__all__ = ["console", "main"]
