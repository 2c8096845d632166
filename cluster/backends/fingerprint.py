"""A digest of this package's source. A version number would miss an edited checkout or a stale image."""

import hashlib
from importlib.util import find_spec
from pathlib import Path


def _folder(package: str) -> Path:
    """Found without importing it, so that a worker answers the driver's check at once."""
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise ImportError(f"{package} is not installed")
    return Path(spec.origin).parent


def _digest() -> str:
    digest = hashlib.sha256()
    for package in ("pricing", "grids", "cluster"):
        folder = _folder(f"asiangrid.{package}")
        sources = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*.py")}
        for name in sorted(sources):
            # An editor's lock files and checkpoints cannot be imported, so they are not code.
            if all(part.isidentifier() for part in name.removesuffix(".py").split("/")):
                digest.update(f"{package}/{name}\0".encode() + sources[name].read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


# Taken on import, so that it describes the code that this process runs and not what is on disk later.
_FINGERPRINT = _digest()


def fingerprint() -> str:
    return _FINGERPRINT
