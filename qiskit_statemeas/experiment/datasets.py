"""Qiskit results as a Dataset."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..model.arrays import Array
from ..model.dataset import Dataset, Run
from ..model.design import Setting, checked_detectors
from ..model.errors import InputError, located, whole_number
from ..model.operators import is_bitstring
from ..simulation.backend import FluorescenceBackend
from ..simulation.inspection import components
from .conversion import as_setting, plain_observables, plain_target
from .labels import KEY, Label, read_label
from .records import Record, read_records
from .submission import BYPASSED, simulator_layout

Labelled = tuple[Label, Record]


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
) -> Dataset:
    """Gather Qiskit results for :func:`analyze`.

    Circuits of :class:`JointTomography`, ``StateTomography``, ``MitigatedStateTomography``,
    ``LocalReadoutError`` and ``CorrelatedReadoutError`` are known by their metadata, in any
    order. For the last four, pass the ExperimentData if you have it: their bare results do not
    record the qubits or the basis, so one order of qubits and the Pauli basis are assumed.
    For other circuits, `settings` says what each one was::

        dataset_from_qiskit(job, ["00", "11", ("bell", "ZZ"), ("bell", (pi / 2, 0))])

    Args:
        results: ExperimentData, a job, a ``Result``, a ``PrimitiveResult``, a ``BitArray``, a
            count dictionary, one circuit's memory, or a list of these. Readings may be bits,
            photon counts or single-shot IQ points.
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
    return build_dataset(
        read_records(results),
        settings,
        references=references,
        qubits=qubits,
        clbits=clbits,
        detectors=detectors,
        target=target,
        observables=observables,
    )[0]


def build_dataset(
    records: list[Record],
    settings: Sequence[Any] | None = None,
    *,
    references: Any = None,
    qubits: int | None = None,
    clbits: Sequence[int] | None = None,
    detectors: Sequence[Sequence[int]] | None = None,
    target: Any = None,
    observables: Mapping[str, Any] | None = None,
) -> tuple[Dataset, list[int] | None]:
    """The dataset, and the physical qubits if they are known."""
    if not records:
        raise InputError("there are no results.")
    if settings is not None:
        runs = _described(records, settings, qubits, clbits, detectors)
    elif clbits is not None:
        raise InputError("`clbits` goes with `settings`. Without, the circuits name their own.")
    else:
        runs = _recognised(records)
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
            runs = _added_references(references, size) + runs
    runs = [(_aligned(label, physical_qubits, size), record) for label, record in runs]
    groups = _detectors(runs, detectors, physical_qubits, size)

    asked: Any = next((r.experiment[KEY] for r in records if KEY in r.experiment), {})
    target = asked.get("target") if target is None else target
    observables = asked.get("observables") if observables is None else observables
    dataset = Dataset(_runs(runs, groups), qubits=size, detectors=groups)
    _warn_of_copies(dataset)
    dataset = dataset.asking(plain_target(target, size), plain_observables(observables, size))
    return dataset, physical_qubits


def _recognised(records: list[Record]) -> list[Labelled]:
    """Label the records by their metadata, in an order that does not depend on their arrival."""
    runs = []
    for index, record in enumerate(records):
        for path, metadata, slots in components(record.metadata):
            experiment = record.experiment
            for position in path:
                children = experiment.get("component_metadata")
                child = children[position] if children else {}
                experiment = {**child, "custom_basis": experiment.get("custom_basis")}
            with located(f"result {index + 1}"):
                label = read_label(metadata, experiment, path)
                own = record if slots is None else record.part(slots)
            runs.append((_as_read(label, own), own))
    return sorted(runs, key=_rank)


def _as_read(label: Label, record: Record) -> Label:
    """Trust the circuit that ran over its metadata: routing may have moved the qubits."""
    if label.place is not None or not all(clbit in record.qubit_of for clbit in label.clbits):
        return label
    return replace(label, physical_qubits=[record.qubit_of[clbit] for clbit in label.clbits])


def _rank(run: Labelled) -> tuple[Any, ...]:
    label, record = run
    weights = np.ones(len(record.values)) if record.weights is None else record.weights
    is_probe = label.setting.state is not None
    content = float(weights @ np.abs(record.values).sum(axis=1))
    return is_probe, label.place or (), label.setting.name or "", weights.sum(), content


def _described(
    records: list[Record], settings: Sequence[Any], qubits: Any, clbits: Any, detectors: Any
) -> list[Labelled]:
    if not isinstance(settings, list | tuple) or len(settings) != len(records):
        raise InputError(
            f"`settings` must be a list with one entry for each of the {len(records)} circuits' "
            f"results, got {len(settings) if np.iterable(settings) else repr(settings)}."
        )
    if clbits is None:
        size = _number_of_qubits(records, settings, qubits, detectors)
        slots, num_clbits = list(range(size)), size
    else:
        slots, num_clbits = [whole_number(clbit, "clbits", 0) for clbit in clbits], None
        if not slots or len(set(slots)) < len(slots):
            raise InputError(f"`clbits` must name a different clbit for each qubit, got {slots}.")
    runs = []
    for index, (entry, record) in enumerate(zip(settings, records, strict=True)):
        with located(f"setting {index + 1}"):
            if not isinstance(entry, Setting):
                entry = as_setting(*_pair(entry), len(slots))
            if num_clbits is not None and record.values.shape[1] > num_clbits:
                raise InputError(
                    f"its result has {record.values.shape[1]} clbits for {num_clbits} qubit(s). "
                    "Say in `clbits` which ones hold the qubits."
                )
        runs.append((_as_read(Label(setting=entry, clbits=slots), record), record))
    return runs


def _pair(entry: Any) -> tuple[Any, Any]:
    if entry is None or isinstance(entry, str):
        return entry, None
    if not isinstance(entry, list | tuple) or len(entry) != 2:
        raise InputError(f"it must be `prepare` or (prepare, rotation), got {entry!r:.60}.")
    return entry[0], entry[1]


def _number_of_qubits(records: list[Record], settings: Any, qubits: Any, detectors: Any) -> int:
    if qubits is not None:
        return whole_number(qubits, "qubits", 1)
    for entry in settings:
        prepare, rotation = (entry.prepare, None) if isinstance(entry, Setting) else _pair(entry)
        if is_bitstring(prepare):
            return len(prepare)
        if isinstance(rotation, str):
            return len(rotation)
    if np.iterable(detectors) and all(map(np.iterable, detectors)):
        return sum(len(group) for group in detectors)
    return max(record.values.shape[1] for record in records)


def _added_references(references: Any, size: int) -> list[Labelled]:
    if isinstance(references, Mapping) and all(map(is_bitstring, references)):
        records = [read_records(result) for result in references.values()]
        settings = [bits for bits, own in zip(references, records, strict=True) for _ in own]
        return _described([record for own in records for record in own], settings, size, None, None)
    runs = [run for run in _recognised(read_records(references)) if run[0].setting.state is None]
    if not runs:
        raise InputError("these results hold no reference circuits.")
    return runs


def _require_one_experiment(probes: list[Label]) -> None:
    preparations: dict[str | None, Any] = {}
    for label in probes:
        if preparations.setdefault(label.setting.state, label.preparation) != label.preparation:
            raise InputError(
                f"the results hold different experiments or circuits under the one state name "
                f"{label.setting.state!r}. Analyse each experiment on its own."
            )


def _aligned(label: Label, physical_qubits: list[int] | None, size: int) -> Label:
    """Restrict a basis-state reference to the probes' qubits, in the probes' order."""
    own, bits = label.physical_qubits, label.setting.prepare
    if own is None or physical_qubits is None or own == physical_qubits:
        if len(label.clbits) != size:
            raise InputError(
                f"one circuit measures {len(label.clbits)} qubits and a probe {size}, and the "
                "results do not say which. Pass the ExperimentData, or give `settings`."
            )
        return label
    is_basis_state = is_bitstring(bits) and len(bits) == len(own) and not _is_rotated(label.setting)
    if label.place is not None or not is_basis_state or not set(physical_qubits) <= set(own):
        raise InputError(
            f"the probes read the physical qubits {physical_qubits}, but another circuit reads "
            f"{own}. References and probes must see the same detectors. Routing can cause this."
        )
    positions = [own.index(qubit) for qubit in physical_qubits]
    bits = "".join(bits[-1 - position] for position in reversed(positions))
    clbits = [label.clbits[position] for position in positions]
    return replace(label, setting=Setting(bits, name=bits), clbits=clbits)


def _is_rotated(setting: Setting) -> bool:
    return any(given is not None for given in (setting.rotate, setting.rotate_deg, setting.unitary))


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


def _runs(runs: list[Labelled], detectors: Sequence[Sequence[int]]) -> list[Run]:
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
        tables = [np.stack([t[:, list(g)].sum(axis=1) for g in detectors], axis=1) for t in tables]
    else:
        _require_layout_fits(np.concatenate(tables), detectors)
        tables = [table[:, [group[0] for group in detectors]] for table in tables]

    built = []
    for table, (label, record) in zip(tables, runs, strict=True):
        setting = {field.name: getattr(label.setting, field.name) for field in fields(Setting)}
        if record.weights is None:
            built.append(Run(**setting, shots=table))
        else:
            built.append(Run(**setting, histogram=np.column_stack([table, record.weights])))
    return built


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


def _warn_of_missing_circuits(labels: list[Label]) -> None:
    places = {label.place for label in labels if label.place is not None}
    for total in {total for _, total in places}:
        missing = [index for index in range(total) if (index, total) not in places]
        if missing:
            warnings.warn(
                f"{len(missing)} of the experiment's {total} circuits are not among the results, "
                f"starting with circuit {missing[0]}. Is a job missing?",
                stacklevel=4,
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
                    stacklevel=4,
                )
                return
