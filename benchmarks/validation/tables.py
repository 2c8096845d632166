"""What the tables share: the papers' models, taken from the examples, and Markdown."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from asiangrid.grids import Job
from asiangrid.grids.analysis.cells import requests
from asiangrid.pricing import Market
from asiangrid.pricing.models import Model

ROOT = Path(__file__).parents[2]


def example(name: str, **labels: object) -> tuple[Model, Market]:
    """The model and the market of an example job, at some labels of its axes."""
    request = next(requests(Job.from_file(ROOT / "examples" / f"{name}.toml").dataset().sel(labels)))
    return request.models[0], request.market


def markdown(headers: Sequence[str], rows: Iterable[Sequence[object]], texts: int = 1) -> str:
    """The first `texts` columns are aligned to the left."""
    rule = ["---" if column < texts else "--:" for column in range(len(headers))]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (headers, rule, *rows))
