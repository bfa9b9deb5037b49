"""Qiskit results as a Dataset."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...model.dataset import Dataset
from ...model.errors import InputError, located
from ...model.systems import checked_detectors
from ..conversion import plain_observables, plain_target
from ..labels import KEY, Label
from ..submission import simulator_layout
from .matching import Labelled, aligned, label_by_metadata, label_by_settings, label_references
from .records import read_records
from .runs import build_runs


class QiskitDataset(Dataset):
    """A Dataset that knows the device's qubit for each of its own, if the results tell."""

    physical_qubits: list[int] | None = None


def dataset_from_qiskit(
    results: Any,
    settings: Sequence[Any] | None = None,
    *,
    references: Any = None,
    qubits: int | None = None,
    clbits: Sequence[int] | None = None,
    detectors: Sequence[Sequence[int]] | None = None,
    target: Any = None,
    observables: Mapping[str, Any] | None = None,
) -> QiskitDataset:
    """Gather Qiskit results for :func:`analyze`.

    Circuits of :class:`JointTomography`, ``StateTomography``, ``MitigatedStateTomography``,
    ``LocalReadoutError`` and ``CorrelatedReadoutError`` are known by their metadata, in any
    order. For the last four, pass the ExperimentData if you have it: their bare results do not
    record the qubits or the basis, so one order of qubits and the Pauli basis are assumed.
    For other circuits, `settings` says what each one was::

        dataset_from_qiskit(job, ["00", "11", ("bell", "ZZ"), ("bell", (pi / 2, 0))])

    Args:
        results: ExperimentData, a job, a ``Result``, a ``PrimitiveResult``, a ``BitArray``, a
            count dictionary, one circuit's memory, or a list of these. A ``Result`` may also be
            its ``to_dict()``. Readings may be bits, photon counts or single-shot IQ points.
        settings: For each circuit in the order submitted, ``(prepare, rotation)`` or just
            ``prepare``. A bitstring or ``None`` prepares a reference, and any other name an
            unknown state. A rotation is anything that :class:`JointTomography` takes in a list.
            A :class:`Run` without data serves too.
        references: More results to take references from, or a dict from each prepared
            bitstring to its result.
        qubits: The number of qubits, if nothing else in `settings` or here tells it.
        clbits: With `settings`, the clbit that each qubit was read into, if there are others.
        detectors: The qubits that each detector sees. By default what the circuits or the
            simulator say, otherwise one detector per qubit.
        target: A state or a circuit, or a dict of them by state name. By default that of the
            :class:`JointTomography` whose ExperimentData this is.
        observables: By name; the default is found likewise.

    Raises:
        InputError: The results cannot be read or do not belong together.
    """
    records = read_records(results)
    if not records:
        raise InputError("there are no results.")
    if settings is not None:
        runs = label_by_settings(records, settings, qubits, clbits, detectors)
    elif clbits is not None:
        raise InputError("`clbits` goes with `settings`. Without, the circuits name their own.")
    else:
        runs = label_by_metadata(records)
        _warn_of_missing_circuits([label for label, _ in runs])
    probes = [label for label, _ in runs if label.setting.state is not None]
    if not probes:
        raise InputError("there are no probe runs: every result is a reference.")
    _require_one_experiment(probes)
    physical_qubits = next((p.physical_qubits for p in probes if p.physical_qubits), None)
    size = len(probes[0].clbits)
    if qubits not in (None, size):
        raise InputError(f"`qubits` is {qubits}, but the circuits measure {size}.")
    if references is not None:
        with located("`references`"):
            runs = label_references(references, size) + runs
    runs = [(aligned(label, physical_qubits, size), record) for label, record in runs]
    groups = _detectors(runs, detectors, physical_qubits, size)

    asked: Any = next((r.experiment[KEY] for r in records if KEY in r.experiment), {})
    target = asked.get("target") if target is None else target
    observables = asked.get("observables") if observables is None else observables
    dataset = QiskitDataset(build_runs(runs, groups), qubits=size, detectors=groups)
    dataset.physical_qubits = physical_qubits
    _warn_of_copies(dataset)
    return dataset.asking(plain_target(target, size), plain_observables(observables, size))


def _require_one_experiment(probes: list[Label]) -> None:
    preparations: dict[str | None, Any] = {}
    for label in probes:
        # Only in our own circuits is routing ruled out as the cause of other qubits.
        made = label.preparation, None if label.place is None else label.physical_qubits
        if preparations.setdefault(label.setting.state, made) != made:
            raise InputError(
                f"the results hold different experiments or circuits under the one state name "
                f"{label.setting.state!r}. Analyse each experiment on its own. For the data of a "
                "composite experiment, run a CompositeAnalysis of one JointTomographyAnalysis "
                "per component."
            )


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


def _warn_of_missing_circuits(labels: list[Label]) -> None:
    places = {label.place for label in labels if label.place is not None}
    for total in {total for _, total in places}:
        missing = [index for index in range(total) if (index, total) not in places]
        if missing:
            warnings.warn(
                f"{len(missing)} of the experiment's {total} circuits are not among the results, "
                f"starting with circuit {missing[0]}. Is a job missing?",
                stacklevel=1,
            )


def _warn_of_copies(dataset: Dataset) -> None:
    """Shots that are counted twice would narrow every interval."""
    seen: dict[tuple[Any, ...], int] = {}
    for index, readings in enumerate(dataset.readings):
        # Shots with this many changes do not repeat by chance.
        if readings.ordered and np.diff(readings.values, axis=0).any(axis=1).sum() > 30:
            rotation = dataset.rotations[index].describe()
            key = (dataset.settings[index].state, rotation, hash(readings.values.tobytes()))
            if seen.setdefault(key, index) != index:
                warnings.warn(
                    f"{dataset.label(seen[key])} and {dataset.label(index)} hold the very same "
                    "shots, which makes the intervals too narrow. Was a job passed twice, or a "
                    "simulator's seed used twice?",
                    stacklevel=1,
                )
                return
