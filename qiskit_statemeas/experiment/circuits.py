"""The circuits of a design.

A probe is preparation, barrier, rotation, barrier, measurement. A reference has the same form,
but all of it is trusted, so its own pulses come after the first barrier.
"""

import warnings
from collections.abc import Sequence
from typing import Any

from qiskit.circuit import ClassicalRegister, QuantumCircuit

from ..model.design import Design
from ..model.rotations import Rotation
from ..simulation.fingerprints import fingerprint
from .arguments import ends_by_measuring, last_operations
from .designs import Request, Setup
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
        label = common_label(design, index, request, physical_qubits, photon_counts)
        if setting.prepare in starts:
            circuit = starts[setting.prepare].copy()
            label |= marks[setting.prepare]
        else:
            circuit = start_of_reference(setting.prepare, len(physical_qubits), request)
        finish(circuit, design.rotations[index], request.measured, label)
        circuit.name = f"JointTomography_{index}"
        circuits.append(circuit)
    for state in starts:
        # On the first and the last probe, so that the loss of one job does not take them along.
        asked, probes = _questions_of(state, request), design.probes_of(state)
        for index in (probes[0], probes[-1]):
            circuits[index].metadata[KEY]["asked"] = asked
    return circuits


def common_label(
    design: Design, index: int, setup: Setup, physical_qubits: Sequence[int], photon_counts: bool
) -> dict[str, Any]:
    """The whole label of a reference. A probe adds the marks of its unknown circuit."""
    return write_label(design, index) | {
        "physical_qubits": [physical_qubits[qubit] for qubit in setup.measured],
        "measured": list(setup.measured),
        "photon_counts": photon_counts,
        "preparation": "",
    }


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
            name: each for name, each in target.items() if request.preparation_of(name) == state
        } or None
    return to_portable({"target": target, "observables": request.plain_observables})


def _start_of_probes(state: str, request: Request) -> QuantumCircuit:
    preparation = request.preparations[state]
    if ends_by_measuring(preparation, request.measured):
        warnings.warn(
            f"the preparation of {state!r} ends by measuring its qubits, so the tomography sees "
            "the collapsed state. If that is not meant, call remove_final_measurements().",
            stacklevel=1,
        )
    circuit = empty_probe(preparation, len(request.measured))
    circuit.compose(preparation, preparation.qubits, preparation.clbits, inplace=True)
    # Some providers would otherwise merge the trusted rotation into the preparation.
    circuit.barrier(sorted({*last_operations(preparation), *request.measured}))
    return circuit


def empty_probe(preparation: QuantumCircuit, size: int) -> QuantumCircuit:
    """With the preparation's bits and metadata, and a register to read `size` qubits into."""
    name = "c_tomo"
    while any(register.name == name for register in preparation.cregs):
        name += "_"
    # First, so that references and probes read into the same clbits. The other clbits follow by
    # register, which is the order in which a sampler returns them.
    readout = ClassicalRegister(size, name)
    circuit = QuantumCircuit(preparation.qubits, readout, *preparation.qregs, *preparation.cregs)
    # Qiskit cuts a digit off every count key for each clbit that is in no register.
    if loose := [clbit for clbit in preparation.clbits if clbit not in circuit.clbits]:
        circuit.add_register(ClassicalRegister(name=f"{name}_loose", bits=loose))
    circuit.metadata = dict(preparation.metadata)
    return circuit


def start_of_reference(label: str | None, width: int, setup: Setup) -> QuantumCircuit:
    """A barrier, and then what prepares this label."""
    circuit = QuantumCircuit(width)
    circuit.add_register(ClassicalRegister(len(setup.measured), "c_tomo"))
    circuit.barrier(sorted(setup.measured))
    if label is not None and label in setup.leaked_references:
        return circuit.compose(setup.leaked_references[label], setup.measured)
    add_flips(circuit, label, setup.measured)
    return circuit


def add_flips(circuit: QuantumCircuit, label: str | None, measured: Sequence[int]) -> None:
    """An X gate for each 1 in the label."""
    for qubit, letter in zip(measured, reversed(label or ""), strict=False):
        if letter == "1":
            circuit.x(qubit)


def add_rotation(circuit: QuantumCircuit, rotation: Rotation, measured: Sequence[int]) -> None:
    """As pulses where it has angles, or else as unitaries."""
    if rotation.angles is not None:
        for qubit, (theta, phi) in zip(measured, rotation.angles.tolist(), strict=True):
            if theta:
                circuit.r(theta, phi, qubit)
    elif rotation.factors is not None:
        for qubit, factor in zip(measured, rotation.factors, strict=True):
            circuit.unitary(factor, [qubit])
    else:
        circuit.unitary(rotation.full, list(measured))


def finish(
    circuit: QuantumCircuit, rotation: Rotation, measured: Sequence[int], label: dict[str, Any]
) -> None:
    """Rotate, measure, and put the label into the metadata."""
    add_rotation(circuit, rotation, measured)
    circuit.barrier(sorted(measured))
    circuit.measure(list(measured), circuit.cregs[0])
    circuit.metadata = {**circuit.metadata, KEY: label | {"num_clbits": circuit.num_clbits}}
