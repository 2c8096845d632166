"""Three kinds of compiled function: entry points for Python, callbacks for them, and their inner parts.

Entry points and callbacks compile on first use and are cached on disk. A model reaches a solver as the address of
its callback, so the solver compiles once for all models and a call from Python costs a microsecond.
"""

import logging
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from .cache import caching
from .fingerprint import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

# Full fastmath would drop NaN, which is how a kernel says that a moment does not exist.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "nsz"}}
_INNER: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def inline(function: Function) -> Function:
    """Compile a function of numbers into its callers, so that a loop around it can vectorise."""
    return cast(Function, numba.njit(forceinline=True, _nrt=False, **_INNER)(function))


def routine(function: Function) -> Function:
    """Compile a part of a kernel that neither allocates nor returns arrays, and so needs no reference counts."""
    return cast(Function, numba.njit(_nrt=False, **_INNER)(function))


def allocating(function: Function) -> Function:
    """Compile a part of a kernel that creates arrays."""
    return cast(Function, numba.njit(_nrt=True, **_INNER)(function))


class _Announcer(event.Listener):  # type: ignore[misc]
    """Say so when the cache misses, since compiling takes seconds."""

    def __init__(self, title: str) -> None:
        self.titles = [title]

    def on_start(self, _: object) -> None:
        if self.titles:
            logging.getLogger("asiangrid").info("compiling %s, once for this machine", self.titles.pop())

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def _compiling(function: Callable[..., Any], signature: str, title: str) -> Iterator[None]:
    with caching(fingerprint((function, signature))), event.install_listener("numba:run_pass", _Announcer(title)):
        yield


class Kernel:
    """An entry point with one signature. It releases the GIL, or Dask would take its worker for dead."""

    def __init__(self, function: Callable[..., Any], signature: str, title: str) -> None:
        self.function, self.signature, self.title = function, signature, title

    @cached_property
    def compiled(self) -> Callable[..., Any]:
        with _compiling(self.function, self.signature, self.title):
            decorator = numba.njit(self.signature, cache=True, nogil=True, no_cfunc_wrapper=True, **_OPTIONS)
            return cast(Callable[..., Any], decorator(self.function))

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled(*arguments)


def kernel(signature: str, title: str) -> Callable[[Callable[..., Any]], Kernel]:
    return lambda function: Kernel(function, signature, title)


def _bind(template: Callable[..., Any], bindings: dict[str, object]) -> Callable[..., Any]:
    """Copy a function with some of its globals replaced. Unlike a closure, the copy can be cached."""
    function = types.FunctionType(template.__code__, {**template.__globals__, **bindings}, template.__name__)
    function.__qualname__ = f"{template.__qualname__}_{fingerprint(function)}"  # compiled code is linked by name
    return function


@cache
def specialise(template: Callable[..., Any], **bindings: object) -> Callable[..., Any]:
    """An inline function from a template, with the globals named in `bindings` replaced."""
    return inline(_bind(template, bindings))


@cache
def callback(template: Callable[..., Any], signature: str, title: str, **bindings: object) -> Any:
    """A C function from a template, with the globals named in `bindings` replaced. Kernels take its `address`."""
    function = _bind(template, bindings)
    with _compiling(function, signature, title):
        return numba.cfunc(signature, cache=True, **_OPTIONS)(function)
