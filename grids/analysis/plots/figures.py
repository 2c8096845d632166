"""Making and saving a figure, without pyplot and so without a display or global state."""

from pathlib import Path
from typing import TYPE_CHECKING

from asiangrid.pricing.inputs.errors import InputError, import_extra
from asiangrid.pricing.inputs.tables.writer import replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
BLUE, RED, GREY = "#0072b2", "#d55e00", "#8c8c8c"  # distinct with every common form of colour blindness


def check_matplotlib() -> None:
    import_extra("matplotlib.figure", 'plots need matplotlib; run pip install ".[plot]" in the asiangrid checkout')


def new_figure(width: float, height: float) -> "Figure":
    """An empty figure of this size in inches."""
    check_matplotlib()
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), dpi=130, layout="constrained")


def style(axes: "Axes", title: str, x_label: str, y_label: str) -> None:
    axes.set_title(title, loc="left", fontsize="medium")
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25, linewidth=0.6)
    axes.set_axisbelow(True)


def image_format(path: Path) -> str:
    """The format that a file's name asks for."""
    name = path.suffix.lower().removeprefix(".")
    if name not in FORMATS:
        raise InputError(f"{path} is not the name of an image; end it in .png, .svg or .pdf")
    return name


def save(figure: "Figure", path: Path) -> None:
    name = image_format(path)
    with replacing(path) as draft:
        figure.savefig(draft, format=name)
