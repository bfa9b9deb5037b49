"""What all figures share: the canvas, the colours, and safe text."""

from io import BytesIO
from typing import Any

from matplotlib import rcParams
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font

from ...inference.findings import Findings
from ..content import alarm
from ..wording import plain, spelt_out

# From the Okabe-Ito palette. Shape or position always repeats what a colour says.
BLUE, SKY, VERMILION = "#0072B2", "#A6D4F0", "#D55E00"
INK, GREY, PALE = "#222222", "#777777", "#E4E4E4"
SEQUENTIAL, DIVERGING = "Blues", "RdBu_r"

# For any text that holds a user's name: Matplotlib would take dollar signs for mathematics.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
SMALL = 8


class _NotebookFigure(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return png(self, dpi=110)


def new_figure(result: Findings, title: str, width: float, height: float) -> Figure:
    """An empty figure. It may travel without the summary, so it tells of a failed fit itself."""
    figure = _NotebookFigure(figsize=(width, height), layout="constrained")
    FigureCanvasAgg(figure)
    if reason := alarm(result):
        figure.suptitle(f"{reason}\n{title}", fontsize=11, color=VERMILION, **LITERAL)
    else:
        figure.suptitle(title, fontsize=12, **LITERAL)
    return figure


def legend_below(figure: Figure, handles: list[Any], columns: int = 4) -> None:
    figure.legend(
        handles=handles, loc="outside lower center", ncols=columns, frameon=False, fontsize=9
    )


def png(figure: Figure, dpi: int) -> bytes:
    buffer = BytesIO()
    # The default metadata name a web address and the version of Matplotlib.
    figure.savefig(buffer, format="png", dpi=dpi, metadata={"Software": None})
    return buffer.getvalue()


def drawable(name: str, limit: int) -> str:
    """A user's text in at most `limit` characters, with those that the fonts lack spelt out."""
    text = plain(name, limit)
    if text.isascii():
        return text
    fonts = [get_font(findfont(FontProperties(family=[each]))) for each in rcParams["font.family"]]
    known = {char for char in text if any(font.get_char_index(ord(char)) for font in fonts)}
    return plain("".join(char if char in known else spelt_out(char) for char in text), limit)
