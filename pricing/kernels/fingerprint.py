"""A digest of everything that numba freezes into a compiled function, under which the result is cached.

numba's own cache looks only at the date of the function's file. It misses an edited callee, a changed global, and the
values in a closure, so two models made by one factory would share one kernel.
"""

import hashlib
import uuid
from collections.abc import Iterator
from enum import Enum
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import NamedTuple

import numpy as np

_PLAIN = (bool, int, float, complex, str, bytes, range, type(None), type(Ellipsis), np.generic, np.dtype, Enum)
_LIBRARIES = ("builtins", "cmath", "llvmlite", "math", "numba", "numpy", "operator", "_operator", "typing")
"""Their versions are in the name of the cache's folder, so a name is enough for what they hold."""
_PACKAGE = Path(__file__).parent.parent

Seen = dict[object, int]
"""The functions and namespaces already described, each with its number."""


class Contents(NamedTuple):
    fingerprint: str
    reached: tuple[object, ...]
    """The functions that are compiled into it, and the kernels that it calls."""

    @property
    def size(self) -> int:
        """That of the bytecode, which the time to compile it roughly follows."""
        return sum(len(found.__code__.co_code) for found in self.reached if isinstance(found, FunctionType))


def contents_of(value: object) -> Contents:
    seen: Seen = {}
    facts = "\0".join(_facts(value, (), seen))
    return Contents(hashlib.sha256(facts.encode(errors="backslashreplace")).hexdigest()[:20], tuple(seen))


def fingerprint(value: object) -> str:
    return contents_of(value).fingerprint


def _facts(value: object, names: tuple[str, ...], seen: Seen) -> Iterator[str]:
    """Describe a value. `names` are those that the code which uses it may look up on a module or a class."""
    if isinstance(value, _PLAIN):
        yield repr(value)
    elif isinstance(value, tuple):
        yield f"tuple of {len(value)} {getattr(value, '_fields', '')}"
        for item in value:
            yield from _facts(item, names, seen)
    elif isinstance(value, frozenset):
        yield repr(sorted(map(repr, value)))
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, CodeType):
        yield f"{value.co_code.hex()} {value.co_names}"
        yield from _facts(value.co_consts, names, seen)
    elif isinstance(value, ModuleType | type):
        yield from _namespace_facts(value, names, seen)
    elif isinstance(source := _python_function(value), FunctionType):
        yield from _function_facts(source, seen)
    elif isinstance(value, BuiltinFunctionType | np.ufunc) or _is_library(getattr(value, "__module__", None)):
        yield f"{getattr(value, '__module__', '')} {getattr(value, '__name__', value)}"
    elif type(value).__module__.startswith(__package__):  # a separate routine, or one of our numba types
        seen.setdefault(value, len(seen))
        yield type(value).__qualname__
    else:
        yield str(uuid.uuid4())  # nothing vouches for it, so the function is compiled afresh


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES


def _python_function(value: object) -> object:
    """The Python function behind a jitted one, a vectorised one, a C callback or an intrinsic."""
    inner = getattr(value, "_dispatcher", value)
    return getattr(inner, "py_func", None) or getattr(inner, "_defn", None) or getattr(inner, "_pyfunc", inner)


def _function_facts(function: FunctionType, seen: Seen) -> Iterator[str]:
    yield f"{function.__module__} {function.__qualname__} {seen.get(function)}"
    if function in seen or _is_library(function.__module__):
        return
    seen[function] = len(seen)
    names = tuple(_names_in(function.__code__))
    cells = tuple(cell.cell_contents for cell in function.__closure__ or ())
    used = tuple(function.__globals__[name] for name in dict.fromkeys(names) if name in function.__globals__)
    yield from _facts((function.__code__, function.__defaults__, cells, used), names, seen)
    file = Path(function.__code__.co_filename)
    if not file.is_relative_to(_PACKAGE) and file.is_file():  # it may hold overloads, which no name leads to
        yield hashlib.sha256(file.read_bytes()).hexdigest()


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _namespace_facts(space: ModuleType | type, names: tuple[str, ...], seen: Seen) -> Iterator[str]:
    module = space.__name__ if isinstance(space, ModuleType) else space.__module__
    yield f"{module} {space.__name__} {getattr(space, '_fields', '')}"
    if _is_library(module) or (space, names) in seen:
        return
    seen[space, names] = len(seen)
    fields = getattr(space, "_fields", ())
    for name in dict.fromkeys(names):
        if name in vars(space) and name not in fields:
            yield from _facts(vars(space)[name], names, seen)
