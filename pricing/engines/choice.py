"""The one place that picks an engine."""

import pkgutil
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from ..affine.process import Process
from ..codes import Method
from ..contracts.schedule import Schedule
from ..inputs.errors import InputError
from .interface import Engine
from .numerics import DEFAULT_NUMERICS, Numerics


def _installed() -> dict[Method, Engine]:
    folders = (module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]) if module.ispkg)
    engines = [engine for name in folders for engine in import_module(f".{name}", __package__).ENGINES]
    return {engine.method: engine for engine in sorted(engines, key=lambda engine: engine.rank)}


ENGINES: Mapping[Method, Engine] = _installed()


def choose_engine(process: Process, schedule: Schedule, numerics: Numerics = DEFAULT_NUMERICS) -> Engine:
    """Raises InputError if the model, the market, the contract and the wanted method do not go together."""
    process.check(schedule)
    wanted, passed_over = numerics.method, []
    for method, engine in ENGINES.items():
        if engine.approximate and wanted == "auto" and numerics.asks_for_paths:
            continue
        if engine.can_price(process, schedule):
            # A payoff that is already known is the same by every method.
            if wanted == "auto" or method.name.lower() == wanted or method is Method.CLOSED_FORM:
                return engine
            passed_over.append(method.name.lower())
    problem = f"numerics.method is {wanted!r}, which cannot price this contract under {process.models.model.name}"
    raise InputError(f"{problem}; use auto or {' or '.join(passed_over)}")


def stand_in(first: Engine, process: Process, schedule: Schedule, numerics: Numerics) -> Engine | None:
    """The engine that `auto` tries where an approximate one misses; None if there is none, as without a sampler."""
    for engine in ENGINES.values():
        if engine.rank > first.rank and engine.can_price(process, schedule):
            with suppress(InputError):
                engine.check(process, schedule, numerics)
                return engine
    return None
