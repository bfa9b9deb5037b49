"""From the readings of clbits to those of detectors."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from ...model.arrays import Array
from ...model.dataset import Run
from ...model.design import Setting
from ...model.errors import InputError, located
from ...simulation.backend import FluorescenceBackend
from ...simulation.guards import BYPASSED
from .matching import Labelled
from .order import order_is_real


def build_runs(runs: list[Labelled], detectors: Sequence[Sequence[int]]) -> list[Run]:
    """A shared detector reads the number of ones among bits, or its repeated level-1 value."""
    tables = []
    for index, (label, record) in enumerate(runs):
        with located(f"run {index + 1}"):
            width = record.values.shape[1]
            if not record.level_one and width > (label.num_clbits or width):
                raise InputError(f"it has {width} bits, but its circuit has {label.num_clbits}.")
            tables.append(record.columns(label.clbits))
    if not any(table.imag.any() for table in tables):
        tables = [table.real for table in tables]
    # The runtime's local sampler returns bits even in the shape of level-1 memory.
    are_bits = [not record.level_one for _, record in runs]
    if all(((table == 0) | (table == 1)).all() for table in tables):
        are_bits = [True] * len(runs)
    for bits, (label, record) in zip(are_bits, runs, strict=True):
        if bits and (label.photon_counts or isinstance(record.backend, FluorescenceBackend)):
            raise InputError(f"the results are bits, not photon counts: {BYPASSED}")
    if len(set(are_bits)) > 1:
        raise InputError("some results are bits and others level-1 data. One response fits one.")
    if are_bits[0]:
        tables = [_ones_by_detector(table, detectors) for table in tables]
    else:
        _require_layout_fits(np.concatenate(tables), detectors)
        tables = [table[:, [group[0] for group in detectors]] for table in tables]

    in_order = order_is_real([record for _, record in runs], tables, are_bits[0])
    built = []
    for table, (label, record) in zip(tables, runs, strict=True):
        setting = {field.name: getattr(label.setting, field.name) for field in fields(Setting)}
        if record.blocks is not None:
            sizes = np.unique(record.blocks, return_counts=True)[1].tolist()
            built.append(Run(**setting, shots=table, block=sizes))
        # Blocks of unknown size would pass for drift.
        elif record.weights is None and in_order and not (label.twirled or record.twirled):
            built.append(Run(**setting, shots=table))
        else:
            weights = np.ones(len(table), dtype=int) if record.weights is None else record.weights
            built.append(Run(**setting, histogram=np.column_stack([table, weights])))
    return built


def _ones_by_detector(bits: Array, detectors: Sequence[Sequence[int]]) -> Array:
    if all(len(group) == 1 for group in detectors):
        return bits[:, [qubit for (qubit,) in detectors]]
    ones = [bits[:, list(group)].sum(axis=1, dtype=np.uint8) for group in detectors]
    return np.stack(ones, axis=1)


def _require_layout_fits(shots: Array, detectors: Sequence[Sequence[int]]) -> None:
    """Level-1 slots are equal in every shot exactly if their qubits share a detector."""
    found: dict[bytes, list[int]] = {}
    for qubit, column in enumerate(shots.T):
        found.setdefault(column.tobytes(), []).append(qubit)
    if sorted(found.values()) != sorted(sorted(group) for group in detectors):
        raise InputError(
            f"the detectors are taken to be {[list(group) for group in detectors]}, but a shared "
            "detector repeats its reading in each of its qubits' slots, and by that these data "
            f"have detectors = {list(found.values())}."
        )
