"""The style of all the figures. The colours are Okabe and Ito's, for colour-blind readers."""

import io
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxloc.files import PathLike, write_atomically
from jaxloc.problem.errors import InputError
from jaxloc.results.findings import Estimate

# matplotlib is slow to import, and the terminal does not need it.
if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
PINK = "#CC79A7"
ORANGE = "#E69F00"
SKY = "#56B4E9"
PURPLE = "#6A3D9A"  # for changes to a plan, since the maps' squares are blue and orange
INK = "#1F2933"
GREY = "#6B7580"
COLOURS = (BLUE, VERMILION, GREEN, PINK, ORANGE, SKY, GREY, INK)
MARKERS = "osD^vPX*"

# In SVG text stays text, so the reader's browser has the glyphs that our font may lack.
_SVG_SETTINGS: dict[Any, str] = {"svg.hashsalt": "jaxloc", "svg.fonttype": "none"}
_rendering = threading.Lock()  # Settings and warning filters are shared by all threads.


def make_figure(width: float, height: float) -> "tuple[Figure, Axes]":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.add_subplot()


def to_error_bars(estimates: Sequence[Estimate]) -> tuple[np.ndarray, np.ndarray]:
    """Return the estimates in percent, and how far their intervals reach down and up."""
    shares = np.array([estimate.share for estimate in estimates])
    ends = np.array([estimate.interval or [np.nan] * 2 for estimate in estimates]).T
    return 100 * shares, 100 * np.abs(ends - shares)


def style_axes(axes: "Axes", x_label: str, y_label: str, title: str = "") -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.grid(axis="y", color="#E3E7EB")
    axes.set_axisbelow(True)
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.set_title(title, loc="left", fontsize=11)


def get_image_format(path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in (".png", ".svg", ".pdf"):
        raise InputError(f"Cannot draw into {path}. End the name with .png, .svg or .pdf.")
    return suffix[1:]


def set_tooltip(artist: "Artist", text: str) -> None:
    """Set the text that the report shows when the reader points at this artist."""
    artist.set_gid("hover")
    artist.set_label(make_printable(text))


def make_printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def render(figure: "Figure", kind: str) -> bytes:
    image = io.BytesIO()
    with _rendering, _use_svg_settings(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        undated = dict.fromkeys(("Creator", "Date", "Format", "Type")) if kind == "svg" else None
        figure.savefig(image, format=kind, dpi=130, metadata=undated)
    return image.getvalue()


@contextmanager
def _use_svg_settings() -> Iterator[None]:
    """Apply the SVG settings for a while.

    Matplotlib's `rc_context` would also undo whatever another thread has set in the meantime.
    """
    from matplotlib import rcParams

    before = {name: rcParams[name] for name in _SVG_SETTINGS}
    rcParams.update(_SVG_SETTINGS)
    try:
        yield
    finally:
        rcParams.update(before)


def save_figure(figure: "Figure", path: PathLike) -> None:
    write_atomically(path, render(figure, get_image_format(path)))
