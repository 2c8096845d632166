"""The Zarr store: its format, its record of finished work, its lease and its checks."""

from .store import open_surface

__all__ = ["open_surface"]
