"""Which Unicode encoding a file was saved in."""

from codecs import BOM_UTF16_BE, BOM_UTF16_LE, BOM_UTF32_BE, BOM_UTF32_LE


def unicode_encoding(data: bytes, sample: int) -> str:
    """By the byte-order mark, or else by the zeros that UTF-16 puts beside ASCII in the first `sample` bytes."""
    if data.startswith((BOM_UTF32_LE, BOM_UTF32_BE)):  # first, as its little-endian mark begins with that of UTF-16
        return "utf-32"
    if data.startswith((BOM_UTF16_LE, BOM_UTF16_BE)):
        return "utf-16"
    even, odd = data[:sample:2].count(0), data[1:sample:2].count(0)
    if max(even, odd) > len(data[:sample]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
