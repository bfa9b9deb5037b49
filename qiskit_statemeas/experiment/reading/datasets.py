"""Qiskit results as a Dataset."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...inference.options import Options
from ...inference.pipeline import check_analysable
from ...model.dataset import Dataset, Note
from ...model.errors import InputError, located
from ...model.preparation import input_key
from ...model.systems import checked_detectors
from ...simulation.backend import simulator_layout
from .asked import asked_of
from .conditioning import conditioned, notes_on_shares
from .matching import (
    Labelled,
    aligned,
    are_circuits,
    arrived,
    causes_of_losses,
    label_by_circuits,
    label_by_metadata,
    label_by_settings,
    label_references,
)
from .provenance import (
    MISSING,
    notes_on,
    require_one_device,
    require_own_data,
    require_same_states,
)
from .records import Loss, Record, read_records
from .runs import build_runs
from .twirling import has_flipped_readout, in_blocks, notes_on_twirling, symmetrised


class QiskitDataset(Dataset):
    """A Dataset with what the analysis rows need besides.

    Attributes:
        physical_qubits: The device's qubit for each qubit, if the results tell.
        shares: For each conditional state, its share of its preparation's shots.
        has_leaked_references: Whether some references prepared the third level.
        has_flipped_readout: Whether the measurements were twirled.
    """

    physical_qubits: list[int] | None
    shares: dict[str, float]
    has_leaked_references: bool
    has_flipped_readout: bool = False

    def response_as_read(self, response: Any) -> Any:
        is_known = response is not None and not isinstance(response, str)
        return symmetrised(response) if is_known and self.has_flipped_readout else response


def dataset_from_qiskit(
    results: Any,
    settings: Sequence[Any] | None = None,
    *,
    references: Any = None,
    qubits: int | None = None,
    clbits: Sequence[int] | None = None,
    detectors: Sequence[Sequence[int]] | None = None,
    target: Any = None,
    observables: Any = None,
    gates: Mapping[str, Any] | None = None,
) -> QiskitDataset:
    """Gather Qiskit results for :func:`analyze`.

    The circuits of this package's experiments, and of the library's state tomography, process
    tomography and readout calibrations, are known by their metadata, in any order. For the
    library's, pass the ExperimentData if you have it: their bare results do not record the qubits
    or the bases, so one order of qubits and the default bases are assumed.
    For other circuits, `settings` says what each one was::

        dataset_from_qiskit(job, ["00", "11", ("bell", "ZZ"), ("bell", (pi / 2, 0))])

    Jobs that failed are left out. The result's warnings say so, and say what could not be
    checked: a bare ``Result`` does not tell which physical qubits were read, while most jobs do.

    Args:
        results: ExperimentData, a job, a ``Result``, the result of a sampler or of Runtime's
            ``Executor``, a ``BitArray``, a count dictionary, one circuit's memory, or a list of
            these. A ``Result`` may also be its ``to_dict()``. Readings may be bits, photon counts
            or single-shot IQ points.
        settings: For each circuit in the order submitted, ``(prepare, rotation)`` or just
            ``prepare``. A bitstring or ``None`` prepares a reference, and any other name an
            unknown state. A rotation is anything that :class:`JointTomography` takes in a list.
            A :class:`Run` without data serves too. A PUB that sweeps parameters takes one entry
            for each binding. Where a provider drops the metadata, give the circuits themselves.
        references: More results to take references from, or a dict from each prepared
            bitstring to its result.
        qubits: The number of qubits, if nothing else in `settings` or here tells it.
        clbits: With `settings`, the clbit that each qubit was read into, if there are others.
        detectors: The qubits that each detector sees. By default what the circuits or the
            simulator say, otherwise one detector per qubit.
        target: A state or a circuit, or a dict of them by state name. By default that of the
            :class:`JointTomography` that made the circuits.
        observables: As :class:`JointTomography` takes them; the default is found likewise.
        gates: The target of each gate by name, for `settings` such as
            ``Run("0+", gate="cz", basis="ZX")``. `target` serves too.

    Raises:
        InputError: The results cannot be read or do not belong together.
    """
    found = read_records(results)
    losses = causes_of_losses(found)
    given = _labelled(found, settings, qubits, clbits, detectors)
    if gates is not None:
        if not isinstance(gates, Mapping) or not isinstance(target, Mapping | None):
            raise InputError('give `gates`, and any `target` beside it, by name: {"g": "cz"}.')
        target = {**gates, **(target or {})}
    dataset = dataset_of_runs(
        given,
        losses,
        references=references,
        detectors=detectors,
        target=target,
        observables=observables,
    )
    if qubits not in (None, dataset.qubits):
        raise InputError(f"`qubits` is {qubits}, but the circuits measure {dataset.qubits}.")
    if losses and settings is not None and references is None:
        _require_enough_references(dataset, losses)
    return dataset


def dataset_of_runs(
    given: list[Labelled],
    losses: list[str],
    *,
    references: Any = None,
    detectors: Any = None,
    target: Any = None,
    observables: Any = None,
) -> QiskitDataset:
    """From labelled records, and the causes of those that were lost."""
    require_own_data(given)
    require_same_states(given)
    leading = [label for label, _ in given if label.is_probe] or [label for label, _ in given]
    physical_qubits = next((p.physical_qubits for p in leading if p.physical_qubits), None)
    size = len(leading[0].clbits)
    runs = given
    if references is not None:
        with located("`references`"):
            added, lost = label_references(references, size)
        runs, losses = added + given, losses + lost
    require_one_device(runs)
    runs, is_flipped = in_blocks(runs), has_flipped_readout(runs)
    notes = [*notes_on(runs, given, losses), *notes_on_twirling(runs)]
    runs = [(aligned(label, physical_qubits, size), record) for label, record in runs]
    runs, shares = conditioned(runs)
    groups = _detectors(runs, detectors, physical_qubits, size)

    labels = [label for label, _ in runs]
    asked = asked_of(labels, target, observables, is_incomplete=_is_incomplete(notes))
    # A reference such as "02" is told from a state by not being listed among the states.
    knows_states = all(label.place is not None for label, _ in given)
    has_leaked = any(not label.is_probe and label.setting.state for label in labels)
    states = [label.unknown for label in labels if label.is_probe and not label.setting.gate]
    dataset = QiskitDataset(
        build_runs(runs, groups),
        qubits=size,
        detectors=groups,
        states=dict.fromkeys(states) if has_leaked or knows_states else None,
        notes=[*notes, *notes_on_shares(shares), *asked.notes],
    )
    dataset.physical_qubits, dataset.shares = physical_qubits, shares
    dataset.has_leaked_references, dataset.has_flipped_readout = has_leaked, is_flipped
    _warn_of_copies(dataset)
    return dataset.asking(asked.targets or None, asked.observables)


def _labelled(
    found: list[Record | Loss], settings: Any, qubits: Any, clbits: Any, detectors: Any
) -> list[Labelled]:
    if settings is not None and not are_circuits(settings):
        return label_by_settings(found, settings, qubits, clbits, detectors)
    if clbits is not None:
        raise InputError("`clbits` goes with a list of `settings`. Circuits name their own.")
    if settings is None:
        return label_by_metadata(arrived(found))
    return label_by_circuits(found, settings)


def _is_incomplete(notes: list[Note]) -> bool:
    return any(note.code == MISSING for note in notes)


def _require_enough_references(dataset: Dataset, losses: list[str]) -> None:
    try:
        check_analysable(dataset, Options())
    except InputError as error:
        if dataset.probes_of(None) and "reference" in str(error):
            raise InputError(f"{'; '.join(losses)}. Without that, {error}") from None


def _detectors(
    runs: list[Labelled], given: Any, physical_qubits: list[int] | None, size: int
) -> tuple[tuple[int, ...], ...]:
    if given is not None:
        return checked_detectors(given, size)
    layouts = {checked_detectors(label.detectors, size) for label, _ in runs if label.detectors}
    if len(layouts) > 1:
        raise InputError(f"the circuits disagree about the detectors: {sorted(layouts)}.")
    if layouts:
        return layouts.pop()
    return checked_detectors(simulator_layout(runs[-1][1].backend, physical_qubits or []), size)


def _warn_of_copies(dataset: Dataset) -> None:
    """Shots that are counted twice would narrow every interval."""
    seen: dict[tuple[Any, ...], int] = {}
    for index, readings in enumerate(dataset.readings):
        # Shots with this many changes do not repeat by chance.
        if readings.ordered and np.diff(readings.values, axis=0).any(axis=1).sum() > 30:
            setting, rotation = dataset.settings[index], dataset.rotations[index].describe()
            start = setting.gate and (str(setting.prepare), input_key(dataset, index))
            shots = hash(readings.values.tobytes())
            key = (setting.unknown, start, dataset.repeats[index], rotation, shots)
            if seen.setdefault(key, index) != index:
                warnings.warn(
                    f"{dataset.label(seen[key])} and {dataset.label(index)} hold the very same "
                    "shots, which makes the intervals too narrow. Was a job passed twice, or a "
                    "simulator's seed used twice?",
                    stacklevel=1,
                )
                return
