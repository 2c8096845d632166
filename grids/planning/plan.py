"""A grid with all that is decided about it before any cell is priced."""

from dataclasses import dataclass

from asiangrid.pricing.codes import Method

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
        """The families in which a simulated cell was seen."""
        return [family for family in self.families if Method.MONTE_CARLO in family.methods]
