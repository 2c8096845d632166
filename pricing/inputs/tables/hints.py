"""What the user says of their tables: `--column`, `--ignore` and `--encoding`.

A market or a contract reads its own files as it is built, so hints hold for a stretch of code and are no argument.
"""

import codecs
import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from ..errors import InputError, suggest
from ..values import shown

Columns = Mapping[str, str | Sequence[str]]
"""The header of each key; or its headers, if the tables of one job call it differently."""


@dataclass(frozen=True)
class Hints:
    columns: tuple[tuple[str, str], ...] = ()
    """Keys with their headers."""
    ignore: tuple[str, ...] = ()
    encoding: str | None = None
    """That of the files which are not Unicode."""
    keys: dict[str, None] = field(default_factory=dict)
    """Those of the tables read so far."""
    headers: dict[str, None] = field(default_factory=dict)
    """Likewise."""
    taken: set[tuple[str, str]] = field(default_factory=set)
    """Those of `columns` that a table has used."""

    def check_taken(self) -> None:
        """A misspelt `--column` must not leave a default to be priced."""
        for key, header in self.columns:
            if (key, header) in self.taken:
                continue
            if not self.keys:
                raise InputError(f"{column_flag(key, header)} names a column, but no table is read; remove it")
            if key not in self.keys:
                raise InputError(f"{column_flag(key, header)} has an unknown key; {suggest(key, self.keys)}")
            nearest = suggest(header, list(self.headers)[:30])
            raise InputError(f"{column_flag(key, header)} names no column of a table that has a {key}; {nearest}")


_current: ContextVar[Hints | None] = ContextVar("hints", default=None)


def current_hints() -> Hints:
    return _current.get() or Hints()


@contextmanager
def hinted(columns: Columns | None = None, ignore: Iterable[str] = (), encoding: str | None = None) -> Iterator[None]:
    """Apply hints to every table that is read inside. Without any, those of an outer block stay."""
    if not (columns or ignore or encoding):
        yield
        return
    if not isinstance(columns, Mapping | None):
        raise InputError(f"columns is {shown(columns)}; give each key's header, as in {{'strike': 'K'}}")
    named = tuple(
        (str(key).strip().lower().replace("levy.", "levy_"), str(header))
        for key, headers in (columns or {}).items()
        for header in (headers if isinstance(headers, list | tuple) else [headers])
    )
    hints = Hints(named, (ignore,) if isinstance(ignore, str) else tuple(map(str, ignore)), _known(encoding))
    token = _current.set(hints)
    try:
        yield
        hints.check_taken()
    finally:
        _current.reset(token)


def _known(encoding: str | None) -> str | None:
    try:
        if encoding is not None:
            "".encode(encoding)
        return encoding and codecs.lookup(encoding).name
    except (LookupError, TypeError, ValueError):
        raise InputError(f"the encoding {shown(encoding)} is unknown; give one like cp1251 or shift_jis") from None


def column_flag(key: str, header: str = "HEADER") -> str:
    return f"--column {key}={shlex.quote(header)}"


def ignore_flag(header: str) -> str:
    return f"--ignore {shlex.quote(header)}"
