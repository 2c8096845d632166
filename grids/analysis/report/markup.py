"""HTML in which a string is text unless it is marked as markup, so that no label can become part of the page."""

import html
from collections.abc import Collection, Iterable, Sequence


class Markup(str):
    """Already escaped."""


def joined(*parts: str) -> Markup:
    return Markup("".join(part if isinstance(part, Markup) else html.escape(part) for part in parts))


def tag(name: str, /, *parts: str, **attributes: str) -> Markup:
    """An element. `kind` is its class."""
    pairs = "".join(f' {"class" if key == "kind" else key}="{html.escape(it)}"' for key, it in attributes.items() if it)
    return Markup(f"<{name}{pairs}>" + ("" if name in ("img", "meta") else f"{joined(*parts)}</{name}>\n"))


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], numbers: Collection[int] = ()) -> Markup:
    """`numbers` are the columns to align to the right. A table wider than the page scrolls by itself."""

    def row(name: str, cells: Sequence[str]) -> Markup:
        return tag("tr", *(tag(name, cell, kind="number" * (column in numbers)) for column, cell in enumerate(cells)))

    body = tag("tbody", *(row("td", cells) for cells in rows))
    return tag("div", tag("table", tag("thead", row("th", headers)), body), kind="scroll")
