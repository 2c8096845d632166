"""MkDocs hooks. They add what lies outside docs/, and write the pages that follow from the code."""

import argparse
import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

from asiangrid.cluster.cli.arguments import make_parser

ROOT = Path(__file__).parents[1]
LAYERS = ("pricing", "grids", "cluster")
ACCESSOR = "asiangrid.grids.analysis.accessor.SurfaceAccessor"
DESCRIBED_PACKAGES = (
    "pricing.affine",
    "pricing.engines.transform",
    "pricing.engines.recursion",
    "pricing.engines.conditional",
    "pricing.engines.gaussian.basket",
    "pricing.engines.clock",
    "pricing.engines.simulation",
    "pricing.samplers",
    "pricing.kernels",
    "grids.planning",
    "grids.store",
    "cluster.runtime",
)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = {
        "index.md": (ROOT / "README.md").read_text(encoding="utf-8").replace("](docs/", "]("),
        "commands.md": "\n\n".join(_commands()),
        "api.md": "\n\n".join(_api()),
        "internals.md": "\n\n".join(_internals()),
    }
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    for path in ROOT.glob("examples/**/*.*"):
        if "__pycache__" not in path.parts:
            name = _as_plain_text(path.relative_to(ROOT).as_posix())
            files.append(File.generated(config, name, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    """The site has its own copy of examples/."""
    return re.sub(r"\]\((?:\.\./)?(examples/[^)#]+)", lambda link: f"]({_as_plain_text(link[1])}", markdown)


def _as_plain_text(name: str) -> str:
    """So that a browser shows the file, and MkDocs does not take it for a page."""
    return f"{name}.txt"


def _commands() -> Iterator[str]:
    parser = make_parser()
    yield from ("# Commands", str(parser.epilog))
    (commands,) = (action for action in parser._actions if isinstance(action, argparse._SubParsersAction))
    for name, command in commands.choices.items():
        yield f"## `{name}`\n\n```text\n{command.format_help()}```"


def _api() -> Iterator[str]:
    yield "# Python API"
    for layer in LAYERS:
        yield f"## `asiangrid.{layer}`"
        for name in sorted(import_module(f"asiangrid.{layer}").__all__, key=str.lower):
            yield _directive(f"asiangrid.{layer}.{name}", members=name == "Job")
    yield "## `Dataset.asiangrid`"
    yield _directive(ACCESSOR, members=True)


def _internals() -> Iterator[str]:
    yield "# Inside the packages"
    for name in DESCRIBED_PACKAGES:
        yield _directive(f"asiangrid.{name}", members=False, level=2)


def _directive(path: str, members: bool, level: int = 3) -> str:
    """For mkdocstrings. Most classes are values that their docstrings describe in full, so need no `members`."""
    options = f"heading_level: {level}"
    return f"::: {path}\n    options: {{{options}{'' if members else ', members: false'}}}"
