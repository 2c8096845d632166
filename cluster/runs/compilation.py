"""Compiling ahead of time, in one process for each core. The results meet in the cache."""

import logging
import multiprocessing
import pkgutil
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from functools import partial
from importlib import import_module
from itertools import islice

from asiangrid import pricing
from asiangrid.grids.dataset.blocks import Region, requests_of
from asiangrid.grids.dataset.job import Job
from asiangrid.grids.dataset.timing import pieces
from asiangrid.grids.job.grid import Grid
from asiangrid.grids.job.single import SingleJob
from asiangrid.pricing.engines.choice import engines_for
from asiangrid.pricing.kernels.compile import KERNELS, Kernel
from asiangrid.pricing.kernels.together import kernels_of
from asiangrid.pricing.models import MODELS, Levy, Model, ModelSet
from asiangrid.pricing.models.gaussian import GaussianModel
from asiangrid.pricing.valuation.results import price_request

from ..backends.forks import deaf_to_ctrl_c
from ..backends.local import usable_cores
from ..errors import RunError

Step = Callable[[], None]
_PIECES = 4  # of each family of cells, which differ in their schedules
_FEW_PATHS = 2**13


def compile_kernels(job: Job | SingleJob | None) -> None:
    """Those that a job needs, or all that the built-in models can need. Trades and quotes may need any method."""
    steps = list(_needs_of(job) if isinstance(job, Job) else _every_method(job))
    pool = ProcessPoolExecutor(usable_cores(), multiprocessing.get_context("spawn"), _log_progress)
    try:
        with deaf_to_ctrl_c():
            futures = [pool.submit(step) for step in steps]
        for future in futures:
            future.result()
    except BrokenProcessPool:
        raise RunError("a compiling process died, perhaps for lack of memory; run it again to go on") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _every_method(job: SingleJob | None) -> Iterator[Step]:
    for module in pkgutil.walk_packages(pricing.__path__, f"{pricing.__name__}."):
        import_module(module.name)
    yield from _loading(KERNELS)
    names = MODELS if job is None else (job.model_table["name"], "black_scholes")  # for implied volatilities
    yield from (partial(_compile_model, model) for model in every_model() if model.name in names)


def every_model() -> Iterator[Model]:
    """One of each built-in kind that has compiled equations, and one for each Lévy model that it can nest."""
    examples = [kind.example() for kind in MODELS.values() if kind.__module__.startswith(pricing.__name__)]
    for model in examples:
        if model.nested:
            inners = (inner for inner in examples if isinstance(inner, Levy))
            yield from (type(model)(**{**model.typical, "levy": inner}) for inner in inners)
        elif not isinstance(model, GaussianModel):
            yield model


def _needs_of(job: Job) -> Iterator[Step]:
    """Its methods' kernels, and then whatever else a sample of its cells calls for."""
    engines = (engine for one in job.families for engine in engines_for(one.model) if engine.method in one.methods)
    yield from _loading(kernel for engine in engines for kernel in kernels_of(type(engine).__module__))
    numerics = replace(job.grid.numerics, paths=job.grid.numerics.paths and _FEW_PATHS, max_paths=_FEW_PATHS)
    for family in job.families:
        regions = [region for region, _ in islice(pieces(job, family), _PIECES)]
        yield partial(_price, replace(job.grid, numerics=numerics), regions)
        if family in job.simulated:  # as any cell may be that misses its tolerance
            yield partial(_price, replace(job.grid, numerics=replace(numerics, method="monte_carlo")), regions)


def _loading(kernels: Iterable[Kernel]) -> Iterator[Step]:
    """The longest first, so that the processes finish at nearly the same time."""
    for kernel in sorted(dict.fromkeys(kernels), key=lambda kernel: -kernel.contents.size):
        yield partial(_load, kernel.function.__module__, kernel.function.__name__)


def _load(module: str, name: str) -> None:
    import_module(module)
    for kernel in KERNELS:
        if (kernel.function.__module__, kernel.function.__name__) == (module, name):
            kernel.load()


def _compile_model(model: Model) -> None:
    ModelSet.of(model).dynamics(spot=1.0)
    _compile_samplers(model)


def _compile_samplers(model: Model) -> None:
    for stage in (*model.path_step(), *(model.inner.path_step() if model.nested else ())):
        for variant in filter(None, (stage, stage.euler, stage.quick)):
            variant.address()


def _price(grid: Grid, regions: list[Region]) -> None:
    for region in regions:
        for _, request in requests_of(grid, region):
            price_request(request)
            if grid.numerics.method == "monte_carlo" and request.models.valid.any():
                _compile_samplers(request.models[int(request.models.valid.argmax())])  # few paths leave some out


def _log_progress() -> None:
    """Only what is being compiled. Warnings about a sample's cells would be about settings that the job lacks."""
    handler, logger = logging.StreamHandler(), logging.getLogger("asiangrid")
    handler.addFilter(lambda record: record.levelno == logging.INFO)
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
