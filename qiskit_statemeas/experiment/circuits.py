"""The circuits of a design.

A probe is preparation, barrier, rotation, barrier, measurement. A reference has the same form,
but all of it is trusted, so its own pulses come after the first barrier.
"""

import warnings
from collections.abc import Sequence
from typing import Any

from qiskit.circuit import ClassicalRegister, QuantumCircuit

from ..model.rotations import Rotation
from ..simulation.fingerprints import fingerprint
from .designs import Request
from .labels import KEY, write_label
from .questions import is_by_name, to_portable


def build_circuits(
    request: Request, physical_qubits: Sequence[int], photon_counts: bool
) -> list[QuantumCircuit]:
    """One circuit per setting, with metadata that suffices to analyse it.

    Qubit `request.measured[i]` is read into clbit i. `photon_counts` says that the backend is a
    simulated photon counter.
    """
    design = request.design_of_circuits()
    starts = {state: _start_of_probes(state, request) for state in request.preparations}
    marks = {state: _marks_of_probes(state, starts[state], request) for state in starts}
    circuits = []
    for index, setting in enumerate(design.settings):
        label = write_label(design, index) | {
            "physical_qubits": [physical_qubits[qubit] for qubit in request.measured],
            "measured": list(request.measured),
            "photon_counts": photon_counts,
            "preparation": "",
        }
        if setting.prepare in starts:
            circuit = starts[setting.prepare].copy()
            label |= marks[setting.prepare]
        else:
            circuit = _start_of_reference(setting.prepare, len(physical_qubits), request)
        _rotate_and_measure(circuit, design.rotations[index], request.measured)
        circuit.name = f"JointTomography_{index}"
        circuit.metadata = {**circuit.metadata, KEY: label | {"num_clbits": circuit.num_clbits}}
        circuits.append(circuit)
    for state in starts:
        # On the first and the last probe, so that the loss of one job does not take them along.
        asked, probes = _questions_of(state, request), design.probes_of(state)
        for index in (probes[0], probes[-1]):
            circuits[index].metadata[KEY]["asked"] = asked
    return circuits


def _marks_of_probes(state: str, start: QuantumCircuit, request: Request) -> dict[str, Any]:
    preparation = request.preparations[state]
    marks: dict[str, Any] = {"preparation": fingerprint(preparation), "width": start.num_qubits}
    if conditions := request.conditions[state]:
        slots = [start.find_bit(preparation.clbits[clbit]).index for clbit in conditions]
        marks["conditions"] = [list(pair) for pair in zip(slots, conditions.values(), strict=True)]
        marks["format"] = 2
    return marks


def _questions_of(state: str, request: Request) -> dict[str, Any]:
    target = request.plain_target
    if target is None:
        target = {state: request.targets.get(state)}
    elif is_by_name(target, request.preparations):
        target = {
            name: own for name, own in target.items() if request.preparation_of(name) == state
        } or None
    return to_portable({"target": target, "observables": request.plain_observables})


def _start_of_probes(state: str, request: Request) -> QuantumCircuit:
    preparation = request.preparations[state]
    last_operation = {
        preparation.find_bit(qubit).index: instruction.name
        for instruction in preparation.data
        if instruction.name not in ("barrier", "delay")
        for qubit in instruction.qubits
    }
    if all(last_operation.get(qubit) == "measure" for qubit in request.measured):
        warnings.warn(
            f"the preparation of {state!r} ends by measuring its qubits, so the tomography sees "
            "the collapsed state. If that is not meant, call remove_final_measurements().",
            stacklevel=1,
        )
    name = "c_tomo"
    while any(register.name == name for register in preparation.cregs):
        name += "_"
    # First, so that references and probes read into the same clbits. The other clbits follow by
    # register, which is the order in which a sampler returns them.
    readout = ClassicalRegister(len(request.measured), name)
    circuit = QuantumCircuit(preparation.qubits, readout, *preparation.qregs, *preparation.cregs)
    # Qiskit cuts a digit off every count key for each clbit that is in no register.
    if loose := [clbit for clbit in preparation.clbits if clbit not in circuit.clbits]:
        circuit.add_register(ClassicalRegister(name=f"{name}_loose", bits=loose))
    circuit.metadata = dict(preparation.metadata)
    circuit.compose(preparation, preparation.qubits, preparation.clbits, inplace=True)
    # Some providers would otherwise merge the trusted rotation into the preparation.
    circuit.barrier(sorted({*last_operation, *request.measured}))
    return circuit


def _start_of_reference(label: str | None, width: int, request: Request) -> QuantumCircuit:
    circuit = QuantumCircuit(width)
    circuit.add_register(ClassicalRegister(len(request.measured), "c_tomo"))
    circuit.barrier(sorted(request.measured))
    if label is not None and label in request.leaked_references:
        return circuit.compose(request.leaked_references[label], request.measured)
    for qubit, bit in zip(request.measured, reversed(label or ""), strict=False):
        if bit == "1":
            circuit.x(qubit)
    return circuit


def _rotate_and_measure(
    circuit: QuantumCircuit, rotation: Rotation, measured: Sequence[int]
) -> None:
    if rotation.angles is not None:
        for qubit, (theta, phi) in zip(measured, rotation.angles.tolist(), strict=True):
            if theta:
                circuit.r(theta, phi, qubit)
    elif rotation.factors is not None:
        for qubit, factor in zip(measured, rotation.factors, strict=True):
            circuit.unitary(factor, [qubit])
    else:
        circuit.unitary(rotation.full, list(measured))
    circuit.barrier(sorted(measured))
    circuit.measure(list(measured), circuit.cregs[0])
