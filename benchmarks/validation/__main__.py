"""Write docs/validation.md from page.md, beside this file: `python -m benchmarks.validation`."""

from collections.abc import Iterable
from pathlib import Path
from string import Template
from typing import Any

from threadpoolctl import threadpool_limits

from . import references
from .papers import ROOT, SCRIPTS, load


def summary(tables: Iterable[Any]) -> str:
    rows = [
        f"| {table.title} | {len(table.cases)} | {table.ours.distance(table.theirs).max():.1e} | {table.verdict()} |"
        for table in tables
    ]
    return "\n".join(["| table | numbers | largest difference | verdict |", "|---|--:|--:|---|", *rows])


def main() -> None:
    page = Template(Path(__file__).with_name("page.md").read_text(encoding="utf-8"))
    with threadpool_limits(1):
        papers = {script: summary(load(script).tables()) for script in SCRIPTS}
        text = page.substitute(papers, references=summary(references.tables()))
    (ROOT / "docs/validation.md").write_text(text, encoding="utf-8")
    if "UNEXPLAINED" in text:
        raise SystemExit("docs/validation.md has an unexplained gap; run make papers to see its rows")


if __name__ == "__main__":
    main()
