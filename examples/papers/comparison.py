"""What the five scripts share: reading a printed table, judging our numbers against it, and showing the results."""

import argparse
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from asiangrid.pricing import Method, Quote

FOLDER = Path(__file__).parent
STANDARD_ERRORS = 4  # among a thousand prices, chance exceeds this about once in sixteen runs


class Estimate(NamedTuple):
    """Numbers, each with a bound on its rounding or numerical error, and with its standard error if it is simulated."""

    value: ArrayLike
    bound: ArrayLike = 0.0
    noise: ArrayLike = 0.0

    def distance(self, other: "Estimate") -> NDArray[np.float64]:
        return abs(np.subtract(np.asarray(self.value), np.asarray(other.value)))

    def agrees(self, other: "Estimate") -> NDArray[np.bool_]:
        allowed = np.add(self.bound, other.bound) + STANDARD_ERRORS * np.hypot(self.noise, other.noise)
        return self.distance(other) <= np.asarray(allowed)


@dataclass
class Table:
    """Our numbers beside theirs, which are printed in the paper unless `source` names another method."""

    title: str
    cases: pd.DataFrame
    theirs: Estimate
    ours: Estimate
    second: Estimate | None = None
    """The same numbers by another method, which decides whose fault a gap is."""
    cause: str = ""
    """Why there are gaps."""
    source: str = "printed"

    def verdicts(self) -> NDArray[np.str_]:
        """A gap is the paper's if the second method agrees with us, and is at least twice as near to us as it is."""
        confirmed = False
        if self.second is not None:
            nearer = 2 * self.ours.distance(self.second) <= self.ours.distance(self.theirs)
            confirmed = self.ours.agrees(self.second) & nearer
        return np.where(self.ours.agrees(self.theirs), "agrees", np.where(confirmed, "paper's gap", "unexplained"))

    def verdict(self) -> str:
        gaps, unexplained = ((self.verdicts() == word).sum() for word in ("paper's gap", "unexplained"))
        if unexplained:
            return f"{unexplained} UNEXPLAINED"
        return f"differs in {gaps}: {self.cause}" if gaps else "agrees"

    def __str__(self) -> str:
        ours, theirs = np.asarray(self.ours.value), np.asarray(self.theirs.value)
        error = np.add(self.ours.bound, self.ours.noise)
        rows = self.cases.assign(**{self.source: theirs, "ours": ours, "our error": error, "difference": ours - theirs})
        if self.second is not None:
            rows["second method"] = np.asarray(self.second.value)
        formats = {"our error": lambda size: f"{size:.0e}" if size else "", "difference": "{:+.1e}".format}
        text = rows.assign(verdict=self.verdicts()).to_string(
            index=False, formatters=formats, float_format="{:.7g}".format, na_rep=""
        )
        return f"\n{self.title} ({self.verdict()})\n{text}"


class Panel(NamedTuple):
    """A line for each column, against the index."""

    title: str
    lines: pd.DataFrame
    scale: str = "linear"
    """Or "log" for the vertical axis, or "loglog" for both."""


Figures = dict[str, list[Panel]]


def read(name: str) -> pd.DataFrame:
    """A file of printed/, as text, which keeps the number of digits."""
    return pd.read_csv(FOLDER / "printed" / f"{name}.csv", comment="#", dtype=str)


def printed(texts: pd.Series, noise: ArrayLike = 0.0, slack: ArrayLike = 0.0) -> Estimate:
    """Each number is good to half its last digit, and to any further `slack`."""
    rounding = np.array([0.5 * 10.0 ** Decimal(text).as_tuple().exponent for text in texts])
    return Estimate(texts.to_numpy(float), rounding + np.asarray(slack), np.asarray(noise))


def quoted(quotes: Iterable[Quote]) -> Estimate:
    """The prices of several quotes, one after another."""
    price, error, method = np.hstack([np.reshape([each.price, each.error, each.method], (3, -1)) for each in quotes])
    simulated = method == Method.MONTE_CARLO
    return Estimate(price, error * ~simulated, error * simulated)


def sampled(draws: ArrayLike) -> Estimate:
    """The mean of each row."""
    draws = np.asarray(draws)
    return Estimate(draws.mean(axis=-1), 0.0, draws.std(axis=-1) / np.sqrt(draws.shape[-1]))


def lewis_call(transform: Callable[[NDArray], NDArray], strikes: ArrayLike, bandwidth: float = 70) -> NDArray:
    """E max(U − strike·V, 0) from z → E[U^z·V^(1−z)], by the midpoint rule on Re z = 1/2. U and V are near 1."""
    spacing = 0.125  # the nearest poles are 1/2 away, so the rule errs by exp(−π/spacing) = 1e-11
    z = 0.5 + 1j * np.arange(spacing / 2, bandwidth, spacing)
    values = transform(np.append(1, z))
    terms = np.asarray(strikes)[..., None] ** (1 - z) * values[1:] / (z * (1 - z))
    return values[0].real - spacing / np.pi * terms.real.sum(axis=-1)


def draw(panels: Sequence[Panel], path: Path) -> None:
    from matplotlib.figure import Figure  # the tables need no matplotlib

    columns = min(len(panels), 2 if len(panels) == 4 else 3)
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(4.8 * columns, 3.6 * rows), layout="constrained")
    for place, (title, lines, scale) in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, place, title=title, xlabel=lines.index.name)
        for label, values in lines.items():
            axes.plot(values.dropna(), label=str(label), marker="o" if len(lines) < 15 else "", markersize=3)
        axes.set(xscale="log" if scale == "loglog" else "linear", yscale="linear" if scale == "linear" else "log")
        axes.tick_params(axis="x", which="minor", labelbottom=False)
        axes.legend(title=lines.columns.name, frameon=False, fontsize="small")
    figure.savefig(path, dpi=120)


def main(paper: str, tables: Callable[[], Iterable[Table]], figures: Callable[[], Figures] = dict) -> None:
    """Print the tables and save the figures. The exit status is 1 if a gap is unexplained."""
    parser = argparse.ArgumentParser(description=f"Recompute {paper}.")
    parser.add_argument("--out", type=Path, default=Path("build/papers"), help="the folder for the figures")
    folder, unexplained = parser.parse_args().out, False
    print(f"\n{paper}\n{'=' * len(paper)}")
    for table in tables():
        print(table, flush=True)
        unexplained |= "unexplained" in table.verdicts()
    for name, panels in figures().items():
        folder.mkdir(parents=True, exist_ok=True)
        draw(panels, folder / f"{name}.png")
        print(folder / f"{name}.png")
    raise SystemExit(int(unexplained))
