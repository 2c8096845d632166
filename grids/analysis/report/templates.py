"""Pages that need no other file: their templates, which escape every value, and their pictures."""

import base64
import io
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Self

import jinja2

from asiangrid.pricing.inputs.tables.writer import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Picture(NamedTuple):
    words: str
    """What it shows, or why it could not be drawn."""
    png: str = ""
    """In base 64."""
    quiet: bool = True

    @classmethod
    def of(cls, figure: "Figure", words: str) -> Self:
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=150)
        return cls(words, base64.b64encode(image.getvalue()).decode())


def write_page(path: Path, template: Path, **values: object) -> None:
    """A template may extend `frame.html`, and import `macros.html`."""
    loader = jinja2.FileSystemLoader([template.parent, Path(__file__).parent])
    templates = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    templates.globals.update(format=format)
    page = templates.get_template(template.name).render(values)
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")
