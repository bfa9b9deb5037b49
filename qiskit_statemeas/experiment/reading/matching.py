"""Which record was which setting, and on which qubits."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from ...model.angles import is_input_label
from ...model.design import Setting
from ...model.errors import InputError, located, whole_number
from ...model.operators import is_bitstring
from ...simulation.inspection import components, measured_qubits
from ..conversion import as_setting
from ..labels import KEY, Label, is_labelled, read_label
from .records import Loss, Record, read_records

Labelled = tuple[Label, Record]


def label_by_metadata(records: list[Record]) -> list[Labelled]:
    """Label the records by their metadata, in an order that does not depend on their arrival."""
    runs = []
    for index, record in enumerate(records):
        for path, metadata, slots in components(record.metadata):
            experiment = record.experiment
            for position in path:
                children = experiment.get("components")
                experiment = children[position] if children else {}
            with located(f"result {index + 1}"):
                label = read_label(metadata, experiment, path)
                share = record if slots is None else record.part(slots)
            runs.append((_as_read(label, share), share))
    return sorted(runs, key=_rank)


def label_by_circuits(found: list[Record | Loss], circuits: Sequence[Any]) -> list[Labelled]:
    """Label the records by the metadata of the circuits that were sent, in order."""
    records = arrived(found)
    if all(is_labelled(record.metadata) for record in records):
        return label_by_metadata([_with_qubits(record, circuits) for record in records])
    with located("`settings` are circuits (with `rounds`, give all of `job_circuits()` in order)"):
        circuits = _of_the_arrived(found, circuits)
    described = []
    for index, (circuit, record) in enumerate(zip(circuits, records, strict=True)):
        if not is_labelled(circuit.metadata):
            raise InputError(
                f"setting {index + 1} is a circuit whose metadata does not say what it is. Give "
                "the circuits of a tomography experiment, or (prepare, rotation) for each."
            )
        described.append(_with_qubits(replace(record, metadata=circuit.metadata), [circuit]))
    return label_by_metadata(described)


def _with_qubits(record: Record, circuits: Sequence[QuantumCircuit]) -> Record:
    """Where the job did not tell the qubits, a transpiled circuit with the same metadata does."""
    if record.qubit_of:
        return record
    alike = [c for c in circuits if c.layout is not None and _is_same(c.metadata, record.metadata)]
    readouts = [measured_qubits(circuit) for circuit in alike]
    if not readouts or any(readout != readouts[0] for readout in readouts):
        return record
    return replace(record, qubit_of=readouts[0])


def _is_same(first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
    """Judged by the labels, since the user's own metadata may be of any kind."""
    labels = [[part.get(KEY) for _, part, _ in components(each)] for each in (first, second)]
    return first is second or (None not in labels[0] and labels[0] == labels[1])


def are_circuits(settings: Any) -> bool:
    """Whether `settings` is a list of circuits."""
    is_list = isinstance(settings, list | tuple) and len(settings) > 0
    return is_list and all(isinstance(entry, QuantumCircuit) for entry in settings)


def arrived(found: list[Record | Loss]) -> list[Record]:
    """The records among what `read_records` found, of which there must be some."""
    records = [record for record in found if isinstance(record, Record)]
    if not records:
        causes = "; ".join(causes_of_losses(found))
        raise InputError(f"there are no results: {causes}." if causes else "there are no results.")
    return records


def label_by_settings(
    found: list[Record | Loss], settings: Sequence[Any], qubits: Any, clbits: Any, detectors: Any
) -> list[Labelled]:
    """Label the records by what the user says of each, in order."""
    records, settings = arrived(found), _of_the_arrived(found, settings)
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
        label = Label(setting=entry, clbits=slots, is_probe=entry.unknown is not None)
        runs.append((_as_read(label, record), record))
    return runs


def label_references(references: Any, size: int) -> tuple[list[Labelled], list[str]]:
    """The references among further results, which may be keyed by bitstring, and any losses."""
    if isinstance(references, Mapping) and all(map(is_bitstring, references)):
        found: list[Record | Loss] = []
        settings = []
        for bits, result in references.items():
            records = read_records(result)
            found += records
            settings += [bits for entry in records if isinstance(entry, Record)]
        runs = label_by_settings(list(arrived(found)), settings, size, None, None)
    else:
        found = read_records(references)
        runs = [run for run in label_by_metadata(arrived(found)) if not run[0].is_probe]
    if not runs:
        raise InputError("these results hold no reference circuits.")
    return runs, causes_of_losses(found)


def causes_of_losses(found: list[Record | Loss]) -> list[str]:
    """Why each job or circuit that gave no data did not."""
    return [entry.cause for entry in found if isinstance(entry, Loss)]


def aligned(label: Label, physical_qubits: list[int] | None, size: int) -> Label:
    """Restrict a basis-state reference to the probes' qubits, in the probes' order."""
    read, bits = label.physical_qubits, label.setting.prepare
    if read is None or physical_qubits is None or read == physical_qubits:
        if len(label.clbits) != size:
            raise InputError(
                f"one circuit measures {len(label.clbits)} qubits and a probe {size}, and the "
                "results do not say which. Pass the ExperimentData, or give `settings`."
            )
        return label
    is_basis_state = (
        is_bitstring(bits) and len(bits) == len(read) and not _is_rotated(label.setting)
    )
    if label.place or label.is_probe or not is_basis_state or not set(physical_qubits) <= set(read):
        raise InputError(
            f"the probes read the physical qubits {physical_qubits}, but another circuit reads "
            f"{read}. References and probes must see the same detectors. A transpiler places and "
            "routes each circuit on its own; `JointTomography.job_circuits` keeps them together."
        )
    positions = [read.index(qubit) for qubit in physical_qubits]
    bits = "".join(bits[-1 - position] for position in reversed(positions))
    clbits = [label.clbits[position] for position in positions]
    return replace(label, setting=Setting(bits, name=bits), clbits=clbits)


def _of_the_arrived(found: list[Record | Loss], settings: Any) -> list[Any]:
    """The settings without those of circuits that were lost."""
    sizes = [1 if isinstance(entry, Record) else entry.circuits for entry in found]
    known = sum(size or 0 for size in sizes)
    is_list = isinstance(settings, list | tuple)
    if is_list and sizes.count(None) == 1 and len(settings) >= known:
        sizes[sizes.index(None)] = len(settings) - known
    elif is_list and len(settings) == sum(isinstance(entry, Record) for entry in found):
        return list(settings)
    if None in sizes:
        causes = "; ".join(causes_of_losses(found))
        raise InputError(f"{causes}. Leave the entries of the lost circuits out of `settings`.")
    if not is_list or len(settings) != sum(size or 0 for size in sizes):
        raise InputError(
            f"`settings` must be a list with one entry for each of the {known} circuits' results "
            f"(a sweep counts as several circuits), got {len(settings) if is_list else settings!r}."
        )
    owners = [entry for entry, size in zip(found, sizes, strict=True) for _ in range(size or 0)]
    return [s for s, owner in zip(settings, owners, strict=True) if isinstance(owner, Record)]


def _as_read(label: Label, record: Record) -> Label:
    """Trust the circuit that ran over its metadata: routing may have moved the qubits."""
    if not all(clbit in record.qubit_of for clbit in label.clbits):
        return label
    read = [record.qubit_of[clbit] for clbit in label.clbits]
    return replace(label, physical_qubits=read, qubits_checked=True)


def _rank(run: Labelled) -> tuple[Any, ...]:
    """References first, then as they were made; the readings break a tie between repeats."""
    label, record = run
    weights = np.ones(len(record.values)) if record.weights is None else record.weights
    content = float(weights @ np.abs(record.values).sum(axis=1))
    position = (label.is_probe, label.place or (), label.sent or ())
    return (*position, label.setting.name or "", weights.sum(), content)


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
        has_gate = isinstance(entry, Setting) and entry.gate is not None
        if is_bitstring(prepare) or (has_gate and is_input_label(prepare)):
            return len(prepare)
        if isinstance(rotation, str):
            return len(rotation)
    if np.iterable(detectors) and all(map(np.iterable, detectors)):
        return sum(len(group) for group in detectors)
    return max(record.values.shape[1] for record in records)


def _is_rotated(setting: Setting) -> bool:
    turns = (setting.rotate, setting.rotate_deg, setting.unitary, setting.basis)
    return setting.has_before or any(given is not None for given in turns)
