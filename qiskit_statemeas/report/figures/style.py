"""What all figures share: the canvas, the colours, safe text, and the formats."""

from io import BytesIO
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib import rc_context, rcParams
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.text import Text

from ...inference.findings import Findings
from ..content import alarm
from ..wording import plain, spelt_out

# From the Okabe-Ito palette. Shape or position always repeats what a colour says.
BLUE, SKY, VERMILION, GREEN = "#0072B2", "#A6D4F0", "#D55E00", "#009E73"
INK, GREY, PALE = "#222222", "#777777", "#E4E4E4"
SEQUENTIAL, DIVERGING = "Blues", "RdBu_r"
UNDETERMINED: dict[str, Any] = {"fc": PALE, "ec": "#AAAAAA", "hatch": "///", "lw": 0}

# For any text that holds a user's name: Matplotlib would take dollar signs for mathematics.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
SMALL = 8

# One column of a journal in inches, and the sizes in points of its lettering.
COLUMN, COLUMN_HEIGHT = 3.375, 8.5
_COLUMN_TEXT, _COLUMN_TICKS = 8, 7
_COLUMN_LETTERS = 52
# More cells than this are too small to tell apart, and are kept as an image.
_MAX_VECTOR_CELLS = 20_000


class _NotebookFigure(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return png(self, dpi=170 if _is_column(self) else 110)


def new_figure(result: Findings, title: str, width: float, height: float) -> Figure:
    """An empty figure. It may travel without the summary, so it tells of a failed fit itself."""
    return titled_figure(alarm(result), title, width, height)


def titled_figure(reason: str | None, title: str, width: float, height: float) -> Figure:
    """An empty figure, with any reason not to trust it above the title."""
    figure = _NotebookFigure(figsize=(width, height), layout="constrained")
    FigureCanvasAgg(figure)
    letters = _COLUMN_LETTERS if _is_column(figure) else int(11 * width)
    lines = [fill(line, letters) for line in [reason or "", *title.splitlines()] if line]
    if lines:
        style: dict[str, Any] = {"fontsize": 11, "color": VERMILION} if reason else {"fontsize": 12}
        figure.suptitle("\n".join(lines), **style, **LITERAL)
        # The lines past the first must not take the room of the panels.
        figure.set_figheight(height + 0.14 * figure.get_suptitle().count("\n"))
    return figure


def labelled_artists(figure: Figure) -> list[Any]:
    """One of the things drawn under each label, in any panel."""
    by_label: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        by_label.update(zip(labels, handles, strict=True))
    return list(by_label.values())


def legend_below(figure: Figure, handles: list[Any], columns: int = 4) -> None:
    if not handles:
        return
    size = 9
    if _is_column(figure):
        longest = max(len(handle.get_label()) for handle in handles)
        size, columns = _COLUMN_TICKS, max(_COLUMN_LETTERS // (longest + 6), 1)
    figure.legend(
        handles=handles, loc="outside lower center", ncols=columns, frameon=False, fontsize=size
    )


def finished(figure: Figure) -> Figure:
    """Give a figure for one column its lettering, and cells that stay sharp at any zoom."""
    if not _is_column(figure):
        return figure
    figure.set_layout_engine("constrained", w_pad=0.02, h_pad=0.025)
    for text in figure.findobj(Text):
        text.set_fontsize(min(max(float(text.get_fontsize()), _COLUMN_TICKS), _COLUMN_TEXT))
    for axes in figure.axes:
        for each in axes, *axes.child_axes:
            each.tick_params(labelsize=_COLUMN_TICKS, length=2.5, pad=2)
    meshes = figure.findobj(QuadMesh)
    is_small = sum(np.size(mesh.get_coordinates()) // 2 for mesh in meshes) <= _MAX_VECTOR_CELLS
    for mesh in meshes:
        # Without an edge of their own colour, viewers show seams between the cells.
        mesh.set(rasterized=not is_small, edgecolor="face", linewidth=0.3 if is_small else 0)
    return figure


def _is_column(figure: Figure) -> bool:
    return bool(figure.get_figwidth() == COLUMN)


def png(figure: Figure, dpi: int) -> bytes:
    # The default metadata name a web address and the version of Matplotlib.
    return _saved(figure, format="png", dpi=dpi, metadata={"Software": None})


def vector_files(figure: Figure) -> dict[str, bytes]:
    """The figure by suffix. The same figure gives the same bytes."""
    # Journals refuse Matplotlib's default Type 3 fonts.
    with rc_context({"pdf.fonttype": 42, "svg.hashsalt": "statemeas", "savefig.bbox": None}):
        pdf = _saved(figure, format="pdf", dpi=600, metadata={"CreationDate": None})
        figure.set_layout_engine("none")
        return {"pdf": pdf, "svg": _saved(figure, format="svg", dpi=600, metadata={"Date": None})}


def _saved(figure: Figure, **options: Any) -> bytes:
    buffer = BytesIO()
    figure.savefig(buffer, **options)
    return buffer.getvalue()


def drawable(name: str, limit: int) -> str:
    """A user's text in at most `limit` characters, with those that the fonts lack spelt out."""
    text = plain(name, limit)
    if text.isascii():
        return text
    fonts = [get_font(findfont(FontProperties(family=[each]))) for each in rcParams["font.family"]]
    known = {char for char in text if any(font.get_char_index(ord(char)) for font in fonts)}
    return plain("".join(char if char in known else spelt_out(char) for char in text), limit)
