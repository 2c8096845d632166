"""Three kinds of compiled function: entry points for Python, callbacks for them, and their inner parts.

Entry points and callbacks compile on first use and are cached on disk. A model reaches a solver as the address of
its callback, so the solver compiles once for all models and a call from Python costs a microsecond.
"""

import gc
import logging
import types
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, cached_property
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from .cache import caching
from .fingerprint import Contents, contents_of, fingerprint
from .pipeline import jit_options

Function = TypeVar("Function", bound=Callable[..., Any])

# Full fastmath would drop NaN, which is how a kernel says that a moment does not exist.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "nsz"}}
_INNER: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def inline(function: Function) -> Function:
    """Compile a function of numbers into its callers, so that a loop around it can vectorise."""
    return _part(function, forceinline=True, _nrt=False)


def routine(function: Function) -> Function:
    """Compile a part of a kernel that neither allocates nor returns arrays, and so needs no reference counts."""
    return _part(function, _nrt=False)


def allocating(function: Function) -> Function:
    """Compile a part of a kernel that creates arrays."""
    return _part(function, _nrt=True)


def _part(function: Function, **options: bool) -> Function:
    route = jit_options(function, is_part=True)
    part = numba.njit(**options, **_INNER, **route)(function)
    if route:  # or else numba compiles it again for each constant that it is called with
        typed = part.get_call_template
        part.get_call_template = lambda args, keywords: typed(tuple(map(numba.types.unliteral, args)), keywords)
    return cast(Function, part)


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
def _without_collecting() -> Iterator[None]:
    """numba makes millions of objects, and searching them for cycles would take a fifth of its time."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():  # count them as old, so that only the next full collection visits them
            gc.freeze()
            gc.unfreeze()
        if was_collecting:
            gc.enable()


@contextmanager
def _compiling(key: str, title: str, wait: bool = True) -> Iterator[None]:
    with caching(key, wait), event.install_listener("numba:run_pass", _Announcer(title)), _without_collecting():
        yield


class Kernel:
    """An entry point with one signature. It releases the GIL, or Dask would take its worker for dead."""

    options: Mapping[str, bool] = types.MappingProxyType({"nogil": True})

    def __init__(self, function: Callable[..., Any], signature: Any, title: str) -> None:
        self.function, self.signature, self.title = function, signature, title

    @cached_property
    def contents(self) -> Contents:
        return contents_of((self.function, self.signature))

    def with_separate_parts(self) -> list["Kernel"]:
        parts = (part for part in self.contents.reached if isinstance(part, Kernel))
        return [self, *(inner for part in parts for inner in part.with_separate_parts())]

    @cached_property
    def compiled(self) -> Any:
        own, *_ = (part.loaded for part in self.with_separate_parts())
        return own

    @cached_property
    def loaded(self) -> Any:
        """It must not be called until its separate parts are loaded too."""
        return self.load()

    def load(self, wait: bool = True) -> Any:
        """From the cache, compiling it if need be. Unless it may `wait`, raises BusyError if another process does."""
        with _compiling(self.contents.fingerprint, self.title, wait):
            options = {**_OPTIONS, **self.options, **jit_options(self.function)}
            self.loaded = numba.njit(self.signature, cache=True, no_cfunc_wrapper=True, **options)(self.function)
        return self.loaded

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled(*arguments)


KERNELS: list[Kernel] = []
"""Those of the modules imported so far."""


def kernel(signature: str, title: str) -> Callable[[Callable[..., Any]], Kernel]:
    def register(function: Callable[..., Any]) -> Kernel:
        KERNELS.append(Kernel(function, signature, title))
        return KERNELS[-1]

    return register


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
    with _compiling(fingerprint((function, signature)), title):
        return numba.cfunc(signature, cache=True, **_OPTIONS, **jit_options(function))(function)
