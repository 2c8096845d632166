"""The one place that picks an engine."""

import pkgutil
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from ..affine.process import Process
from ..codes import Method
from ..contracts.schedule import Schedule
from ..inputs.errors import InputError
from ..models import Model
from .clocked import Clocked
from .interface import Engine
from .numerics import DEFAULT_NUMERICS, Numerics


def _installed() -> tuple[Engine, ...]:
    folders = (module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]) if module.ispkg)
    engines = [engine for name in folders for engine in import_module(f".{name}", __package__).ENGINES]
    return tuple(sorted(engines, key=lambda engine: engine.rank))


_ENGINES = _installed()
_CLOCKED = tuple(engine if engine.method is Method.CLOSED_FORM else Clocked(engine) for engine in _ENGINES)
_BY_MODEL: dict[tuple[type[Model], bool], tuple[Engine, ...]] = {}


def engines_for(kind: type[Model], clocked: bool = False) -> tuple[Engine, ...]:
    """Those that take a model, by rank; if `clocked`, on the clock of the market's volatilities."""
    if (kind, clocked) not in _BY_MODEL:
        _BY_MODEL[kind, clocked] = tuple(engine for engine in (_CLOCKED if clocked else _ENGINES) if engine.takes(kind))
    return _BY_MODEL[kind, clocked]


def choose_engine(process: Process, schedule: Schedule, numerics: Numerics = DEFAULT_NUMERICS) -> Engine:
    """Raises InputError if the model, the market, the contract and the wanted method do not go together."""
    process.check(schedule)
    wanted, passed_over = numerics.method, []
    for engine in engines_for(type(process.models.model), process.needs_clock):
        if engine.approximate and wanted == "auto" and numerics.asks_for_paths:
            continue
        if engine.can_price(process, schedule):
            if wanted == "auto":
                return engine
            # Nothing betters a closed form, but paths may check it unless the payoff is already known.
            exact = engine.method is Method.CLOSED_FORM and (wanted != "monte_carlo" or not schedule.last_time)
            if exact or engine.method.name.lower() == wanted:
                return engine
            passed_over.append(engine.method.name.lower())
    problem = f"numerics.method is {wanted!r}, which cannot price this contract under {process.models.model.name}"
    raise InputError(f"{problem}; use auto or {' or '.join(passed_over)}")


def stand_in(first: Engine, process: Process, schedule: Schedule, numerics: Numerics) -> Engine | None:
    """The engine that `auto` tries where an approximate one misses; None if there is none, as without a sampler."""
    for engine in engines_for(type(process.models.model), process.needs_clock):
        if engine.rank > first.rank and engine.can_price(process, schedule):
            with suppress(InputError):
                engine.check(process, schedule, numerics)
                return engine
    return None
