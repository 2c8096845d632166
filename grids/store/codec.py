"""The bytes of a chunk: little-endian values, Zstandard, then a CRC-32C.

These are three standard Zarr codecs. Applying them here lets a worker sync each file to disk in a set order,
which Zarr's own writer cannot, and behaves alike under every release of Zarr.
"""

import google_crc32c
import numpy as np
from numcodecs import Zstd
from numpy.typing import NDArray

ZSTD_LEVEL = 1  # the fastest, as prices hardly compress


def seal(data: bytes) -> bytes:
    """Append the checksum."""
    return data + int(google_crc32c.value(data)).to_bytes(4, "little")


def unseal(sealed: bytes | None) -> bytes | None:
    """The data, or None if it is missing or does not match its checksum."""
    if sealed is None or len(sealed) <= 4:
        return None
    return sealed[:-4] if seal(sealed[:-4]) == sealed else None


def checksum(sealed: bytes) -> int:
    """The checksum that `seal` appended."""
    return int.from_bytes(sealed[-4:], "little")


def encode_chunk(values: NDArray[np.generic], shape: tuple[int, ...]) -> bytes:
    """Encode values as a chunk of this shape. At the edge of the grid they fill only its first corner."""
    chunk = np.asarray(values, values.dtype.newbyteorder("<"), order="C")
    if values.shape != shape:
        chunk = np.pad(chunk, [(0, whole - size) for whole, size in zip(shape, values.shape, strict=True)])
    return seal(bytes(Zstd(level=ZSTD_LEVEL).encode(chunk.reshape(-1))))


def decode_chunk(sealed: bytes, dtype: str, shape: tuple[int, ...]) -> NDArray[np.generic]:
    """The values of a chunk whose checksum has been checked."""
    return np.frombuffer(Zstd().decode(sealed[:-4]), np.dtype(dtype).newbyteorder("<")).reshape(shape)
