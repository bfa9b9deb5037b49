"""The populations of a state, from its runs without a rotation."""

from dataclasses import replace
from math import prod

import numpy as np

from ...model.arrays import Array
from ..findings import Populations
from .probes import AXIS_TOLERANCE, Probes, mean_and_error

# With more outcomes than this, only the target's bitstrings are told apart.
_MAX_SHOWN = 16


def measured_populations(probes: Probes, bitstrings: list[str]) -> Populations | None:
    """Of every outcome if there are few, or else of the target's `bitstrings` and the rest."""
    sizes = np.array([len(group) for group in probes.detectors])
    # A pi pulse lists the outcomes in reverse. It serves only if no run is left as it is.
    upright = [run for run, axes in probes.axes.items() if _all_along(axes, 1)]
    runs = upright or [run for run, axes in probes.axes.items() if _all_along(axes, -1)]
    if not runs:
        return None

    kind = "bitstrings" if sizes.max() == 1 else "ones"
    separator = "" if kind == "bitstrings" else ","
    shows_all = len(sizes) == 1 or prod(size + 1 for size in sizes.tolist()) <= _MAX_SHOWN
    if shows_all:
        outcomes = [np.array(ones[::-1]) for ones in np.ndindex(*sizes[::-1] + 1)]
    elif kind == "bitstrings" and 0 < len(bitstrings) <= _MAX_SHOWN:
        read_by = [group[0] for group in probes.detectors]
        outcomes = [np.array([int(bit) for bit in each[::-1]])[read_by] for each in bitstrings]
    else:
        outcomes = [0 * sizes, sizes]

    labels, columns = [], []
    for ones in outcomes:
        read = ones if upright else sizes - ones
        indicators = [np.eye(size + 1)[k] for size, k in zip(sizes, read, strict=True)]
        values, shots = probes.values(runs, probes.factors(indicators))
        columns.append(values)
        in_order = ones[np.argsort([group[0] for group in probes.detectors])]
        labels.append(separator.join(map(str, in_order[::-1])))
    if not shows_all:
        labels, columns = [*labels, "other"], [*columns, 1 - np.sum(columns, axis=0)]

    means, errors = np.transpose([mean_and_error(column, shots) for column in columns])
    if shows_all and kind == "bitstrings":
        order = np.argsort(labels)
        labels, means, errors = sorted(labels), means[order], errors[order]
    return Populations(kind=kind, labels=labels, values=means, errors=errors, fitted=None)


def with_fitted(measured: Populations | None, spin_blocks: list[Array]) -> Populations:
    """Add the fitted chance that 0, 1, ... n qubits are in |1>, from the total-spin blocks."""
    diagonals = [np.pad(block.diagonal().real, index) for index, block in enumerate(spin_blocks)]
    fitted = np.sum(diagonals, axis=0)
    if measured is not None:
        return replace(measured, fitted=fitted) if len(measured.labels) == len(fitted) else measured
    labels = [str(ones) for ones in range(len(fitted))]
    return Populations(kind="ones", labels=labels, values=None, errors=None, fitted=fitted)


def _all_along(axes: Array, sign: int) -> bool:
    return bool(np.abs(axes - [0, 0, sign]).max() < AXIS_TOLERANCE)
