"""The response: how likely each bin is for each hidden outcome."""

from math import ceil

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from ...inference.findings import Findings
from ...model.arrays import Array
from ..content import bin_shape
from .cells import draw_cells
from .labels import (
    bin_labels,
    detector_bin_labels,
    digit_labels,
    label_cells,
    outcome_shape,
    reading_name,
)
from .style import SEQUENTIAL, new_figure

# Past this, several detectors get a panel each.
_MAX_JOINT_BINS = 32
_FLOOR = 1e-4
_ONES = "qubits in |1⟩"


def response_figure(result: Findings) -> Figure:
    """The response matrix, or each detector's part of a large one."""
    matrix, outcomes = result.response.matrix, outcome_shape(result)
    title = f"Response of each outcome (model: {result.response.model})"
    if outcomes is None:
        panels = [(matrix, digit_labels([len(matrix)]), "POVM outcome", *bin_labels(result))]
    elif len(outcomes) == 1 or matrix.shape[1] <= _MAX_JOINT_BINS:
        name = _ONES + " per detector,\ndetector 0 rightmost" * (len(outcomes) > 1)
        panels = [(matrix, digit_labels(outcomes), name, *bin_labels(result))]
    else:
        title += "\nfor each detector, averaged over the outcomes of the others"
        panels = [
            (
                _detector_response(matrix, outcomes, bin_shape(result), detector),
                digit_labels([size]),
                _ONES,
                detector_bin_labels(result, detector),
                reading_name(result, detector),
            )
            for detector, size in enumerate(outcomes)
        ]

    columns = min(len(panels), 2)
    rows = ceil(len(panels) / columns)
    most_outcomes, most_bins = np.max([panel[0].shape for panel in panels], axis=0)
    width = float(np.clip(0.7 * most_bins, 4.5 / columns + 0.5, 9 / columns))
    height = float(np.clip(0.45 * most_outcomes, 1.8 / rows + 0.4, 6 / rows))
    figure = new_figure(result, title, columns * (width + 0.7) + 1.2, rows * (height + 1.1) + 0.6)
    for index, (values, outcome_labels, outcome_name, labels, name) in enumerate(panels):
        axes = figure.add_subplot(rows, columns, index + 1)
        roomy = width / values.shape[1] > 0.48 and values.size <= 130
        norm = LogNorm(_FLOOR, 1, clip=True)
        image = draw_cells(axes, values.clip(_FLOOR / 10), SEQUENTIAL, norm, 4 if roomy else None)
        label_cells(axes.xaxis, labels, width)
        label_cells(axes.yaxis, outcome_labels, height)
        axes.set(xlabel=name, ylabel=outcome_name)
    bar = figure.colorbar(image, ax=figure.axes, format="{x:g}", label="probability of the bin")
    bar.ax.yaxis.set_minor_locator(NullLocator())
    return figure


def _detector_response(matrix: Array, outcomes: list[int], bins: list[int], detector: int) -> Array:
    own = len(outcomes) - 1 - detector
    tensor = matrix.reshape(*outcomes[::-1], *bins[::-1])
    tensor = np.moveaxis(tensor, [own, len(outcomes) + own], [0, 1])
    summed = tensor.reshape(outcomes[detector], bins[detector], -1).sum(axis=2)
    return summed * outcomes[detector] / len(matrix)
