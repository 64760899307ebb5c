"""Figures that need no screen, users' text on them, and saving them."""

import functools
import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from matplotlib import font_manager, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from taskschedule.errors import InputError, warn
from taskschedule.files import PathLike, replacing

IMAGE_ENDINGS = (".png", ".svg", ".pdf")
TALLEST = 30_000  # pixels
_WIDE_FONTS = ("Noto Sans CJK JP", "PingFang SC", "Microsoft YaHei", "Arial Unicode MS")
# matplotlib would embed these as TrueType all the same, which makes a faulty PDF.
_NOT_TRUETYPE = (b"NotoSansCJK", b"PingFang")


@functools.cache
def as_text() -> dict[str, Any]:
    """Text properties under which $, _ and { are themselves, in any script that is installed."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    families = ["sans-serif", *(name for name in _WIDE_FONTS if name in installed)]
    return {"parse_math": False, "usetex": False, "fontfamily": families}


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), dpi=min(130, TALLEST / height), layout="constrained")


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (7, 4.2)) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=size, layout="constrained")[1]


def add_legend(owner: Axes | Figure, handles: Any = None, **placing: Any) -> None:
    if handles is None and isinstance(owner, Axes):
        handles = owner.get_lines()
    placing = {"fontsize": 8} | (placing or {"loc": "upper left", "bbox_to_anchor": (1.01, 1)})
    # Named afterwards, because matplotlib hides a label that starts with an underscore.
    legend = owner.legend(handles, ["x"] * len(handles), frameon=False, **placing)
    for text, handle in zip(legend.get_texts(), handles, strict=True):
        text.set(text=handle.get_label(), **as_text())


def tidy(ax: Axes, x_label: str, y_label: str) -> None:
    ax.set_xlabel(x_label, **as_text())
    ax.set_ylabel(y_label, **as_text())
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#EEEEEE")


def image_ending(path: PathLike, also: tuple[str, ...] = ()) -> str:
    if (ending := Path(path).suffix.lower()) not in (*IMAGE_ENDINGS, *also):
        endings = ", ".join((*IMAGE_ENDINGS, *also))
        raise InputError(f"can't draw {path}. End its name with one of {endings}")
    return ending


def rendered(figure: Figure, ending: str) -> bytes:
    """A PDF has TrueType fonts, since publishers refuse the default, Type 3."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        content = _bytes_of(figure, ending, font_type=42)
        if ending == ".pdf" and any(name in content for name in _NOT_TRUETYPE):
            content = _bytes_of(figure, ending, font_type=3)
    if ending != ".svg" and any("Glyph" in str(warning.message) for warning in caught):
        warn("no installed font has some of the characters in the names. SVG and HTML show them")
    return content


def _bytes_of(figure: Figure, ending: str, font_type: int) -> bytes:
    with rc_context({"svg.fonttype": "none", "pdf.fonttype": font_type}):
        figure.savefig(stream := io.BytesIO(), format=ending[1:])
    return stream.getvalue()


def save_plot(
    plot: Callable[[Any, Axes], object],
    data: Any,
    path: PathLike,
    size: tuple[float, float] = (7, 4.2),
) -> None:
    figure = new_figure(*size)
    plot(data, figure.subplots())
    save_figure(figure, path)


def save_figure(figure: Figure, path: PathLike) -> None:
    content = rendered(figure, image_ending(path))
    with replacing(path) as stream:
        stream.write(content)
