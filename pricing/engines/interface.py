"""What a pricing method offers: whether it can price a contract, the prices, and what they will cost."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple, Protocol

from ..affine.process import Process
from ..codes import Method
from ..contracts.asian import Asian
from ..contracts.schedule import Schedule
from ..inputs.values import Floats
from ..market.market import Market
from ..models import Model, ModelSet
from ..models.gaussian import GaussianModel
from .numerics import Numerics

Outputs = dict[str, Floats]
"""One contract's `price`, `error` and derivatives, in arrays that broadcast to [parameter set, call or put, strike]."""


class Batch(NamedTuple):
    """Valid parameter sets of one model, and contracts with the same number of strikes that one engine can price."""

    models: ModelSet
    contracts: Sequence[Asian]
    schedules: Sequence[Schedule]
    market: Market
    numerics: Numerics
    variables: Sequence[str]
    errors_wanted: bool = False
    """Whether each derivative should come with its `<name>_error`. An engine may always give them."""


class Chunked(Protocol):
    """Work whose chunks may run on other machines, in any order."""

    @property
    def chunks(self) -> int: ...

    def chunk(self, index: int) -> Floats: ...

    def forecast(self) -> Sequence[Floats]:
        """Roughly the least error that each contract can reach, by [call or put, strike]."""

    def finish(self, chunks: Sequence[Floats]) -> list[Outputs]:
        """The outputs of each contract, from the results of all chunks in the order of their indices."""


class Part(NamedTuple):
    """Some sets and contracts of a batch, with their outputs or the work that will give them."""

    sets: slice
    contracts: Sequence[int]
    work: list[Outputs] | Chunked


class Workload(NamedTuple):
    """What one parameter set has to price."""

    model: type[Model]
    fixings: Sequence[float]
    """Of a sample of the contracts; infinite for a continuous average."""
    contracts: int
    sharing: int
    """How many of them lie along the engine's `shared_axes`."""
    numerics: Numerics

    def fixing_counts(self, continuous: float) -> list[float]:
        """`fixings`, with a continuous average counted as so many."""
        return [continuous if math.isinf(count) else count for count in self.fixings]


class Engine(ABC):
    """A package under `engines/` lists its engines in `ENGINES`, and `choice` finds them there."""

    method: Method
    rank: int
    """`auto` takes the lowest that can price a contract, so the dearer engine has the higher one."""
    chunked = False
    """Whether its work can be cut into chunks, so that time does not limit the size of a block."""
    approximate = False
    """Whether its error has a floor. `auto` then passes it over for a job that asks for paths, and hands the cells in
    which it misses its tolerance to the next engine, whose result is kept where it has the smaller error."""

    def takes(self, kind: type[Model]) -> bool:
        """Whether it can price anything under a model. Most engines need the affine equations or a path step."""
        return not issubclass(kind, GaussianModel)

    @abstractmethod
    def can_price(self, process: Process, schedule: Schedule) -> bool: ...

    @abstractmethod
    def begin(self, batch: Batch) -> Iterator[Part]:
        """Price a batch, or plan its chunks. A cell that is in no part is invalid."""

    @abstractmethod
    def seconds(self, workload: Workload) -> float:
        """Roughly the time on one core. It sets the shape of blocks, for which too low is the safe side."""

    def check(self, process: Process, schedule: Schedule, numerics: Numerics) -> None:  # noqa: B027
        """Raises InputError for a contract of the right kind that is past a limit of the method."""

    def tolerance(self, numerics: Numerics) -> float:
        """The largest error of an `ok` cell, as a fraction of the process's scale."""
        return numerics.tolerance

    def shared_axes(self, keys: Collection[str], axes: Sequence[str]) -> Sequence[str]:
        """Those of a contract's `axes` along which prices share work, given all `keys` that it sets."""
        return ()

    def density(self, process: Process, schedule: Schedule, tolerance: float) -> Floats | None:
        """That of one set's average at the strikes of a fixed-strike schedule; None if the method has none."""
        return None
