"""The circuits of a design."""

import warnings
from collections.abc import Mapping, Sequence

from qiskit.circuit import ClassicalRegister, QuantumCircuit

from ..model.design import Design
from ..model.errors import InputError
from ..model.rotations import Rotation
from ..simulation.inspection import fingerprint, measured_qubits
from .labels import KEY, write_label


def build_circuits(
    design: Design,
    preparations: Mapping[str, QuantumCircuit],
    measured: Sequence[int],
    physical_qubits: Sequence[int],
    photon_counts: bool,
) -> list[QuantumCircuit]:
    """One labelled circuit per setting. Qubit `measured[i]` is read into clbit i."""
    fingerprints = {name: fingerprint(circuit) for name, circuit in preparations.items()}
    for name, preparation in preparations.items():
        if _ends_measured(preparation, measured):
            warnings.warn(
                f"the preparation of {name!r} ends by measuring its qubits, so the tomography sees "
                "the collapsed state. If that is not meant, call remove_final_measurements().",
                stacklevel=3,
            )
    circuits = []
    for index, setting in enumerate(design.settings):
        if setting.state is None:
            preparation = QuantumCircuit(len(physical_qubits))
            for qubit, bit in zip(measured, reversed(setting.prepare or ""), strict=False):
                if bit == "1":
                    preparation.x(qubit)
        else:
            preparation = preparations[setting.state]
        circuit = _measuring(preparation, design.rotations[index], measured)
        circuit.name = f"JointTomography_{index}"
        label = write_label(design, index) | {
            "physical_qubits": [physical_qubits[qubit] for qubit in measured],
            "num_clbits": circuit.num_clbits,
            "preparation": fingerprints.get(setting.state or "", ""),
            "photon_counts": photon_counts,
        }
        circuit.metadata = {**preparation.metadata, KEY: label}
        circuits.append(circuit)
    return circuits


def require_same_readout(transpiled: Sequence[QuantumCircuit], expected: Sequence[int]) -> None:
    """Refuse circuits whose routing moved a state away from the detector that was calibrated."""
    for circuit in transpiled:
        qubit_of = measured_qubits(circuit)
        found = [qubit_of.get(clbit) for clbit in range(len(expected))]
        if found != list(expected):
            raise InputError(
                f"after routing, circuit {circuit.name} reads the physical qubits {found}, not "
                f"{list(expected)}, so references and probes would see different detectors. "
                "Choose `physical_qubits` that are coupled as the preparation needs, or write "
                "the swaps into the preparation and keep optimization_level below 2."
            )


def _ends_measured(preparation: QuantumCircuit, measured: Sequence[int]) -> bool:
    last = {
        qubit: instruction.name
        for instruction in preparation.data
        if instruction.name != "barrier"
        for qubit in instruction.qubits
    }
    return all(last.get(preparation.qubits[qubit]) == "measure" for qubit in measured)


def _measuring(
    preparation: QuantumCircuit, rotation: Rotation, measured: Sequence[int]
) -> QuantumCircuit:
    name = "c_tomo"
    while any(register.name == name for register in preparation.cregs):
        name += "_"
    # First, so that references and probes read into the same clbits.
    readout = ClassicalRegister(len(measured), name)
    circuit = QuantumCircuit(
        preparation.qubits, readout, preparation.clbits, *preparation.qregs, *preparation.cregs
    )
    # Qiskit cuts a digit off every count key for each clbit that is in no register.
    if loose := [clbit for clbit in preparation.clbits if not circuit.find_bit(clbit).registers]:
        circuit.add_register(ClassicalRegister(name=f"{name}_loose", bits=loose))
    circuit.compose(preparation, preparation.qubits, preparation.clbits, inplace=True)
    # Some providers would otherwise merge the trusted rotation into the preparation.
    circuit.barrier()
    if rotation.angles is not None:
        for qubit, (theta, phi) in zip(measured, rotation.angles.tolist(), strict=True):
            if theta:
                circuit.r(theta, phi, qubit)
    elif rotation.factors is not None:
        for qubit, factor in zip(measured, rotation.factors, strict=True):
            circuit.unitary(factor, [qubit])
    else:
        circuit.unitary(rotation.full, list(measured))
    circuit.barrier()
    circuit.measure(list(measured), readout)
    return circuit
