"""Names for runs and bins, and their places along an axis."""

from collections.abc import Sequence
from itertools import pairwise
from math import ceil

import numpy as np
from matplotlib.axis import Axis

from ...inference.findings import Findings, RawHistogram, RunSummary
from ...model.arrays import Array
from ..content import bin_shape, plane_bins
from ..system import digit_labels
from .style import LITERAL, SMALL, drawable


def run_titles(result: Findings, indices: Sequence[int], limit: int) -> list[list[str]]:
    """Each run's number and name, preparation and rotation, in lines of at most `limit`."""
    rotations = [result.runs[index].rotation.replace("no rotation", "") for index in indices]
    if max(map(len, rotations)) > limit:
        rotations = [rotation.replace("°", "").replace(" ", "") for rotation in rotations]
    # Angles or a name cut short say no more than the number does.
    rotations = [rotation if len(rotation) <= limit else "(…)" for rotation in rotations]
    return [
        _run_title(result.runs[index], index + 1, rotation, limit)
        for index, rotation in zip(indices, rotations, strict=True)
    ]


def _run_title(run: RunSummary, number: int, rotation: str, limit: int) -> list[str]:
    prepare = run.prepare
    named = run.label.removeprefix("run ").removesuffix(f" ({prepare})")
    if run.gate or run.before:
        prepare = " ".join(filter(None, [run.before or prepare, run.gate and f"→ {run.gate}"]))
    elif run.reference and prepare.isdecimal():
        uniform = len(prepare) > 6 and len(set(prepare)) == 1
        prepare = f"|{prepare[0]}…{prepare[0]}⟩" if uniform else f"|{prepare}⟩"
    lines = [f"{drawable(named, limit - 1) if len(named) < limit else number}:"]
    for part in filter(None, [prepare, rotation]):
        text = drawable(part, limit)
        if len(lines[-1]) + len(text) < limit:
            lines[-1] += f" {text}"
        else:
            lines.append(text)
    return lines


def bin_labels(result: Findings) -> tuple[list[str], str]:
    """A label for each bin of all detectors together, and one for their axis."""
    if len(result.edges) == 1:
        return detector_bin_labels(result, 0), reading_name(result, 0)
    return digit_labels(bin_shape(result)), "bin of each detector, detector 0 rightmost"


def detector_bin_labels(result: Findings, detector: int) -> list[str]:
    """The range of readings in each bin of one detector."""
    edges = result.edges[detector]
    if not edges:
        return ["all"]
    if plane_bins(result, detector) is not None:
        return digit_labels([len(edges) + 1])
    for histogram in of_kind(result, "values"):
        (grid,) = histogram.grid
        if histogram.detectors == [detector] and parts_whole_numbers(grid):
            starts = [ceil(edge) for edge in edges]
            inner = [f"{a}" if b == a + 1 else f"{a}–{b - 1}" for a, b in pairwise(starts)]
            first = "0" if starts[0] == 1 and grid[0] >= -0.5 else f"≤{starts[0] - 1}"
            one_value = result.binning.method == "discrete" and grid[-1] == starts[-1] + 0.5
            return [first, *inner, f"{starts[-1]}" if one_value else f"≥{starts[-1]}"]
    if result.binning.method == "discrete" and len(edges) == 1 and 0 < edges[0] <= 1:
        return ["0", "1"]
    texts = distinct_numbers(edges, 3)
    return [f"<{texts[0]}", *(f"{a} to {b}" for a, b in pairwise(texts)), f"≥{texts[-1]}"]


def parts_whole_numbers(grid: Array) -> bool:
    """Whether a histogram's cells hold counts, so that its boundaries are half-integers."""
    return bool((grid % 1 == 0.5).all())


def distinct_numbers(values: Sequence[float], fewest_digits: int) -> list[str]:
    """Rising values as text, with enough digits to show the steps between them."""
    step = np.diff(values).min() if len(values) > 1 else np.abs(values).sum()
    for digits in range(fewest_digits, 18):
        texts = [f"{value + 0.0:.{digits}g}" for value in values]
        if np.allclose([float(text) for text in texts], values, rtol=0, atol=step / 50):
            break
    return texts


def reading_name(result: Findings, detector: int) -> str:
    name = "reading" if result.binning.iq_axes is None else "projected IQ point"
    if plane_bins(result, detector) is not None:
        name = "bin in the IQ plane"
    return name if len(result.edges) == 1 else f"{name} of detector {detector}"


def of_kind(result: Findings, kind: str) -> list[RawHistogram]:
    return [histogram for histogram in result.histograms if histogram.kind == kind]


def label_cells(axis: Axis, labels: Sequence[str], inches: float) -> None:
    """Label the cells 0, 1, ... of an axis, turning and thinning the labels to fit its length."""
    stride = 1
    while len(labels) / stride > inches / 0.16:
        stride *= 2
    shown = labels[::stride]
    crowded = (max(map(len, shown)) + 1) * 0.075 * len(shown) > inches
    angle = 90 if crowded and axis is axis.axes.xaxis else 0
    axis.set_ticks(range(0, len(labels), stride), shown, fontsize=SMALL, rotation=angle, **LITERAL)
