"""Two-dimensional histograms, a tile for each run."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm
from matplotlib.ticker import NullLocator

from ....inference.binning.plane import bins_in_plane
from ....inference.findings import Findings, PlaneBins, RawHistogram
from ....model.arrays import Array
from ...content import plane_bins
from ..labels import reading_name
from ..style import SEQUENTIAL
from .tiles import (
    Tiling,
    cell_shares,
    draw_edges,
    edge_positions,
    most_shots,
    note_outside,
    reading_scale,
    within,
)

_MESH = 240


def draw_plane(result: Findings, histogram: RawHistogram, axes: Axes, layout: Tiling) -> None:
    """Two detectors against each other, or one detector's IQ plane."""
    across, up = histogram.grid
    if histogram.kind == "iq":
        (detector,) = histogram.detectors
        suffix = f" of detector {detector}" if len(result.edges) > 1 else ""
        names = [f"I{suffix}", f"Q{suffix}"]
        if (plane := plane_bins(result, detector)) is not None:
            edges = _borders(axes, plane, across, up)
        else:
            edges = _iq_edges(result, detector, across, up)
    else:
        names = [reading_name(result, detector) for detector in histogram.detectors]
        first, second = (
            within(edge_positions(result.edges[detector], grid), grid)
            for detector, grid in zip(histogram.detectors, histogram.grid, strict=True)
        )
        edges = [([edge, edge], up[[0, -1]]) for edge in first]
        edges += [(across[[0, -1]], [edge, edge]) for edge in second]
    x, y = reading_scale(names[0], across, layout), reading_scale(names[1], up, layout)
    sheet = layout.sheet(axes, x, y, plane=True)

    shares = cell_shares(histogram, layout)
    # The scale starts below one shot, so that a single shot is not white.
    one_shot = 1 / most_shots(result, layout)
    norm = LogNorm(one_shot / 5, max(shares.max(), one_shot))
    for tile, share in enumerate(shares):
        mesh = QuadMesh(
            sheet.place(tile, across[:, None], up), antialiased=False, cmap=SEQUENTIAL, norm=norm
        )
        mesh.set(array=np.ma.masked_equal(share, 0), linewidth=0, zorder=0, in_layout=False)
        mesh.set_rasterized(True)
        axes.add_collection(mesh, autolim=False)
    draw_edges(sheet, layout, edges)
    note_outside(axes, histogram, layout)

    length = min(2.0 / layout.sheet_height(plane=True), 0.8)
    inch = 1 / (layout.columns * layout.width)
    place = axes.inset_axes((1 + 0.08 * inch, 0, 0.09 * inch, length))
    bar = axes.figure.colorbar(ScalarMappable(norm, SEQUENTIAL), place, format="{x:g}")
    bar.set_label("share of shots per cell", fontsize=8)
    place.tick_params(labelsize=7)
    place.yaxis.set_minor_locator(NullLocator())


def _borders(axes: Axes, plane: PlaneBins, across: Array, up: Array) -> list[tuple]:
    """The curves that part the bins in the plane, traced on a fine mesh."""
    i, q = (np.linspace(grid[0], grid[-1], _MESH) for grid in (across, up))
    bins = bins_in_plane(plane, i + 1j * q[:, None])
    curves = []
    for number in np.unique(bins)[:-1]:
        # Matplotlib traces a contour only by drawing it.
        contour = axes.contour(i, q, (bins == number).astype(float), levels=[0.5])
        curves += [(points[:, 0], points[:, 1]) for points in contour.allsegs[0] if len(points)]
        contour.remove()
    return curves


def _iq_edges(result: Findings, detector: int, across: Array, up: Array) -> list[tuple]:
    """The part of each edge's straight line that crosses the grid."""
    origins, directions = result.binning.iq_origins, result.binning.iq_axes
    if origins is None or directions is None:
        return []
    corners = across[[0, -1, -1, 0, 0]] + 1j * up[[0, 0, -1, -1, 0]]
    heights = ((corners - origins[detector]) * np.conj(directions[detector])).real
    lines = []
    for edge in result.edges[detector]:
        sides = np.flatnonzero(np.diff(heights > edge))
        along = (edge - heights[sides]) / np.diff(heights)[sides]
        ends = corners[sides] + along * np.diff(corners)[sides]
        if len(ends):
            lines.append((ends.real, ends.imag))
    return lines
