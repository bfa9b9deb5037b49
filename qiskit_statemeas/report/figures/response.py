"""The response: how likely each bin is for each hidden outcome."""

from dataclasses import dataclass
from math import ceil

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from ...inference.findings import Findings
from ...inference.summary.residuals import detector_responses
from ...model.arrays import Array
from ..system import ONES, digit_labels, outcome_labels
from .cells import draw_cells
from .labels import bin_labels, detector_bin_labels, label_cells, reading_name
from .style import SEQUENTIAL, new_figure

# Past this, several detectors get a panel each.
_MAX_JOINT_BINS = 32
_FLOOR = 1e-4


@dataclass(frozen=True)
class _Panel:
    """A matrix, and for its rows and its columns their labels and the name of the axis."""

    matrix: Array
    outcomes: tuple[list[str], str]
    bins: tuple[list[str], str]


def response_figure(result: Findings) -> Figure:
    """The response matrix, or each detector's part of a large one."""
    title = f"Response of each outcome (model: {result.response.model})"
    parts = detector_responses(result)
    if len(parts) == 1 or result.response.matrix.shape[1] <= _MAX_JOINT_BINS:
        panels = [_Panel(result.response.matrix, outcome_labels(result), bin_labels(result))]
    else:
        title += "\nfor each detector, averaged over the outcomes of the others"
        panels = []
        for detector, part in enumerate(parts):
            bins = detector_bin_labels(result, detector), reading_name(result, detector)
            panels.append(_Panel(part, (digit_labels([len(part)]), ONES), bins))

    columns = min(len(panels), 2)
    rows = ceil(len(panels) / columns)
    most_outcomes, most_bins = np.max([panel.matrix.shape for panel in panels], axis=0)
    width = float(np.clip(0.7 * most_bins, 4.5 / columns + 0.5, 9 / columns))
    height = float(np.clip(0.45 * most_outcomes, 1.8 / rows + 0.4, 6 / rows))
    figure = new_figure(result, title, columns * (width + 0.7) + 1.2, rows * (height + 1.1) + 0.6)
    for index, panel in enumerate(panels):
        values = panel.matrix
        axes = figure.add_subplot(rows, columns, index + 1)
        roomy = width / values.shape[1] > 0.48 and values.size <= 130
        norm = LogNorm(_FLOOR, 1, clip=True)
        image = draw_cells(axes, values.clip(_FLOOR / 10), SEQUENTIAL, norm, 4 if roomy else None)
        label_cells(axes.xaxis, panel.bins[0], width)
        label_cells(axes.yaxis, panel.outcomes[0], height)
        axes.set(xlabel=panel.bins[1], ylabel=panel.outcomes[1])
    bar = figure.colorbar(image, ax=figure.axes, format="{x:g}", label="probability of the bin")
    bar.ax.yaxis.set_minor_locator(NullLocator())
    return figure
