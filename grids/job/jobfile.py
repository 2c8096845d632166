"""From a job file to its tables, with keys in one spelling."""

import os
import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from asiangrid.pricing.inputs.encoding import unicode_encoding
from asiangrid.pricing.inputs.errors import InputError, suggest
from asiangrid.pricing.inputs.values import shown

from .limits import MAX_JOB_BYTES

Table = dict[str, Any]
"""Keys and values, which go as keywords to the constructors that check them."""

SECTIONS = ("model", "models", "market", "contract", "numerics", "output", "cluster")
_GARBLED_COMMENT = re.compile(r"""(?:[^"'#\ufffd]|"[^"\ufffd]*"|'[^'\ufffd]*')*+#""")
_HINTS = (
    (r"[“”‘’„]", 'use plain quotes (")'),
    (r"[−–]", "use a plain minus sign (-)"),
    (r"[\u00a0\u202f\u200b]", "the line holds a no-break or invisible space, so type it again"),
    (r'"[^"]*\\', "write a path with forward slashes, or in single quotes"),
    (r"\d\s*%", 'write 5% as 0.05, or in quotes as "5%"'),
    (r"=\s*-?\d+,\d+\s*(#|$)", "write decimals with a point, and lists in [brackets]"),
    (r"[=\[,]\s*-?\.\d", "write a digit before the point, as in 0.5"),
    (r"=\s*\d+[/.]\d+[/.]\d+", "write a date as 2027-06-30"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true or false in lower case"),
    (r"[=\[,]\s*\d*[A-Za-z]\w*\s*([,\]#.]|$)", 'text needs quotes, as in "monthly" or "3M"'),
)


def read_job_file(path: str | os.PathLike[str]) -> Table:
    """The TOML in a file, whichever Unicode encoding and line ends it was saved with."""
    path = Path(path)
    try:
        with path.open("rb") as file:
            data = file.read(MAX_JOB_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the job {path}: {error.strerror}; give the path of a TOML file") from None
    if len(data) > MAX_JOB_BYTES:
        remedy = "use ranges for long axes, and files for scenarios, curves and past fixings"
        raise InputError(f"{path} is larger than the limit of {MAX_JOB_BYTES // 2**20} MiB for a job file; {remedy}")
    text = _decode(path, data).replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} nests its brackets too deeply to be a job; check that they are closed") from None
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}{_advice(text, str(error))}") from None


def _decode(path: Path, data: bytes) -> str:
    encoding = unicode_encoding(data, sample=2)  # only its first letter is sure to be ASCII
    try:
        return data.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
    except UnicodeDecodeError:
        text = data.decode(encoding, errors="replace").lstrip("\ufeff")
    # A legacy code page cannot be told from another, which matters everywhere but in a comment.
    for number, line in enumerate(text.splitlines(), 1):
        if "\ufffd" in line and not _GARBLED_COMMENT.match(line):
            raise InputError(f"{path}, line {number}, is not {encoding.upper()} text; save the job as UTF-8")
    return text


def _advice(text: str, complaint: str) -> str:
    """Quote the line that the parser stopped at, with the likely remedy."""
    found = re.search(r"at line (\d+)", complaint)
    lines = text.split("\n")
    line = (lines[int(found[1]) - 1] if found else lines[-1]).strip()[:200]
    if not line:
        return ""
    if "overwrite" in complaint or "twice" in complaint:
        return f", in {shown(line)}; give it once"
    hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line)), "correct that line or the one before")
    return f", in {shown(line)}; {hint}"


def keyed(place: str, table: object, valid: Collection[str] | None = None) -> Table:
    """A table with its keys trimmed and in lower case. A key whose value is None counts as left out."""
    if not isinstance(table, Mapping):
        raise InputError(f"{place} is {shown(table)}; give a table of keys and values")
    result: Table = {}
    for spelling, value in table.items():
        key = str(spelling).strip().lower()
        if valid is not None and key not in valid:
            raise InputError(f"{place} has the unknown key {shown(spelling)}; {suggest(key, valid)}")
        if key in result:
            raise InputError(f"{place} has the key {key} twice, as letter case does not count; keep one")
        if value is not None:
            result[key] = value
    return result


def sections(job: object) -> dict[str, Table]:
    """A job's tables, in the order given. The keys of `models` are the user's labels, so they keep their case."""
    tables = keyed("the job", job, SECTIONS)
    for name, table in tables.items():
        if not isinstance(table, Mapping):
            raise InputError(f"{name} is {shown(table)}; give a [{name}] table of keys and values")
    if "model" in tables and "models" in tables:
        raise InputError("the job has both [model] and [models.<label>] tables; keep one form")
    if "model" not in tables and "models" not in tables:
        raise InputError("the job has no [model] table; `asiangrid models NAME` prints a job to start from")
    return {name: dict(table) if name == "models" else keyed(name, table) for name, table in tables.items()}


def located(value: object, folder: Path) -> object:
    """A path as seen from the job's folder; any other value as it is."""
    if not isinstance(value, str | os.PathLike):
        return value
    text = os.fspath(value).strip()
    path = folder / os.path.expanduser(text)  # noqa: PTH111 (Path.expanduser raises for an unknown user)
    # A job written on Windows separates its folders with backslashes.
    return path if "\\" not in text or os.path.lexists(path) else folder / text.replace("\\", "/")
