"""A grid with all that is decided about it before any cell is priced."""

from dataclasses import dataclass

from asiangrid.pricing.engines.choice import engines_for

from ..job.grid import Grid
from .layout import Layout
from .survey import Family


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    grid: Grid
    families: tuple[Family, ...]
    layout: Layout

    @property
    def simulated(self) -> list[Family]:
        """The families in which a cell was seen whose work comes in chunks, or may do if it misses its tolerance."""
        falls_back = self.grid.numerics.method == "auto"

        def in_chunks(family: Family) -> bool:
            used = (engine for engine in engines_for(family.model) if engine.method in family.methods)
            return any(engine.chunked or (engine.approximate and falls_back) for engine in used)

        return list(filter(in_chunks, self.families))
