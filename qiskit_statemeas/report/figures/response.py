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
from ..system import joint_outcome_labels, outcome_labels
from .cells import draw_cells
from .labels import bin_labels, detector_bin_labels, label_cells, reading_name
from .style import COLUMN, COLUMN_HEIGHT, SEQUENTIAL, new_figure

# Past this, several detectors get a panel each.
_MAX_JOINT_BINS = 32
_MAX_PANELS, _MAX_PANELS_IN_COLUMN = 6, 3
_FLOOR = 1e-4


@dataclass(frozen=True)
class _Panel:
    """A matrix, and for its rows and its columns their labels and the name of the axis."""

    matrix: Array
    outcomes: tuple[list[str], str]
    bins: tuple[list[str], str]


def has_a_response(result: Findings) -> bool:
    return result.response.matrix is not None or bool(result.response.detector_matrices)


def response_figure(result: Findings, column: bool) -> Figure:
    """The response matrix, or each detector's part of a large one."""
    panels, remark = _panels(result, _MAX_PANELS_IN_COLUMN if column else _MAX_PANELS)
    title = f"Response of each outcome (model: {result.response.model})\n{remark}"
    across = 1 if column else min(len(panels), 2)
    down = ceil(len(panels) / across)
    most_outcomes, most_bins = np.max([panel.matrix.shape for panel in panels], axis=0)
    if column:
        width, height = 2.2, float(np.clip(0.3 * most_outcomes, 0.7, 2.8 / down**0.5))
        # Long labels of bins are turned, and take a height of their own.
        labels = 0.06 * max(len(label) for panel in panels for label in panel.bins[0])
        height_with_labels = min(height + labels + 0.5, (COLUMN_HEIGHT - 0.6) / down)
        figure = new_figure(result, title, COLUMN, down * height_with_labels + 0.3)
    else:
        width = float(np.clip(0.7 * most_bins, 4.5 / across + 0.5, 9 / across))
        height = float(np.clip(0.45 * most_outcomes, 1.8 / down + 0.4, 6 / down))
        figure = new_figure(
            result, title, across * (width + 0.7) + 1.2, down * (height + 1.1) + 0.6
        )
    for index, panel in enumerate(panels):
        values = panel.matrix
        axes = figure.add_subplot(down, across, index + 1)
        roomy = width / values.shape[1] > 0.48 and values.size <= 130
        norm = LogNorm(_FLOOR, 1, clip=True)
        mesh = draw_cells(axes, values.clip(_FLOOR / 10), SEQUENTIAL, norm, 4 if roomy else None)
        label_cells(axes.xaxis, panel.bins[0], width)
        label_cells(axes.yaxis, panel.outcomes[0], height)
        axes.set(xlabel=panel.bins[1], ylabel=panel.outcomes[1])
    bar = figure.colorbar(mesh, ax=figure.axes, format="{x:g}", label="probability of the bin")
    bar.ax.yaxis.set_minor_locator(NullLocator())
    return figure


def _panels(result: Findings, most: int) -> tuple[list[_Panel], str]:
    """The panels, and what the title must say of them."""
    parts, joint = detector_responses(result), result.response.matrix
    if joint is not None and (len(parts) == 1 or joint.shape[1] <= _MAX_JOINT_BINS):
        outcomes = joint_outcome_labels(result, [len(part) for part in parts])
        return [_Panel(joint, outcomes, bin_labels(result))], ""
    shown = list(range(len(parts)))
    remark = "" if joint is None else "for each detector, averaged over the outcomes of the others"
    if len(parts) > most:
        remark = f"for the first {most} of {len(parts)} detectors"
        if result.readout:
            fidelities = [errors.assignment_fidelity.value for errors in result.readout]
            shown = np.argsort(fidelities, kind="stable").tolist()
            remark = f"for the {most} of {len(parts)} detectors that misread most"
    panels = []
    for detector in sorted(shown[:most]):
        outcomes = outcome_labels(result, detector, len(parts[detector]))
        bins = detector_bin_labels(result, detector), reading_name(result, detector)
        panels.append(_Panel(parts[detector], outcomes, bins))
    return panels, remark
