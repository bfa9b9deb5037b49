"""The circuits of process tomography, for one copy of the gate or for many side by side.

A probe is input, barrier, gate, barrier, rotation, barrier, measurement, and a repeated gate has a
barrier between its applications. Each distinct piece is transpiled once and by itself, so nothing
can merge with the gate or cancel it.
"""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

from qiskit.circuit import ClassicalRegister, QuantumCircuit

from ...model.design import Design
from ...simulation.fingerprints import fingerprint
from ..circuits import add_flips, add_rotation, common_label, empty_probe
from ..labels import KEY
from ..questions import to_portable
from ..sending.transpiling import transpiled_in_place, transpiled_pulses
from .request import GateRequest


@dataclass(frozen=True)
class Pieces:
    """The parts of a design's circuits.

    Attributes:
        pulses: Trusted circuits on the measured qubits: inputs, and rotations that end in the
            measurement.
        gates: The unknown circuits by name.
        recipes: For each setting, the positions in `pulses` of its input and of its rotation.
        qubits: The qubits of the gates, on which the barriers stand.
        measured: Where the qubits of `pulses` lie among those of the gates.
    """

    pulses: list[QuantumCircuit]
    gates: Mapping[str, QuantumCircuit]
    recipes: list[tuple[int, int]]
    qubits: Sequence[int]
    measured: Sequence[int]

    @classmethod
    def of(cls, request: GateRequest) -> "Pieces":
        design, size = request.design, len(request.measured)
        pulses: dict[Any, QuantumCircuit] = {}
        recipes = []
        for index, setting in enumerate(design.settings):
            start = ("input", setting.prepare, *(each.key for each in design.input_pulses[index]))
            ending = ("rotation", design.rotations[index].key)
            if start not in pulses:
                pulses[start] = _input(request, index)
            if ending not in pulses:
                pulses[ending] = QuantumCircuit(size, size)
                add_rotation(pulses[ending], design.rotations[index], range(size))
                pulses[ending].barrier()
                pulses[ending].measure(range(size), range(size))
            recipes.append((start, ending))
        place = {key: position for position, key in enumerate(pulses)}
        width = next(iter(request.preparations.values())).num_qubits
        return cls(
            list(pulses.values()),
            request.preparations,
            [(place[start], place[ending]) for start, ending in recipes],
            range(width),
            request.measured,
        )

    def side_by_side(self, copies: int) -> "Pieces":
        """For gates whose qubits are all measured."""
        width = copies * len(self.qubits)
        return replace(
            self,
            pulses=[_tiled(each, copies) for each in self.pulses],
            gates={name: _tiled(gate, copies) for name, gate in self.gates.items()},
            qubits=range(width),
            measured=range(width),
        )

    def placed(self, physical_qubits: Sequence[int]) -> "Pieces":
        """On these qubits of a device, without transpiling."""
        wide = QuantumCircuit(max(physical_qubits) + 1)
        gates = {name: wide.compose(gate, physical_qubits) for name, gate in self.gates.items()}
        return replace(self, gates=gates, qubits=physical_qubits, measured=physical_qubits)

    def transpiled(
        self, backend: Any, physical_qubits: Sequence[int], options: Mapping[str, Any]
    ) -> "Pieces":
        read = [physical_qubits[qubit] for qubit in self.measured]
        gates = {
            name: transpiled_in_place(name, gate, backend, physical_qubits, options)
            for name, gate in self.gates.items()
        }
        pulses = transpiled_pulses(self.pulses, backend, read, options)
        return Pieces(pulses, gates, self.recipes, physical_qubits, range(pulses[0].num_qubits))

    def circuits(self, design: Design, metadata: Sequence[Any]) -> list[QuantumCircuit]:
        """One for each setting, each with its `metadata`."""
        size = max(each.num_clbits for each in self.pulses)
        width = max(gate.num_qubits for gate in self.gates.values())
        circuits = []
        for index, (start, ending) in enumerate(self.recipes):
            name = design.settings[index].gate
            if name is None:
                circuit = QuantumCircuit(width)
                circuit.add_register(ClassicalRegister(size, "c_tomo"))
                # Ahead of its pulses, which tells the simulator that a reference cannot leak.
                circuit.barrier(self.qubits)
            else:
                circuit = empty_probe(self.gates[name], size)
            self._add(circuit, start)
            if name is not None:
                gate = self.gates[name]
                circuit.barrier(self.qubits)
                for _ in range(design.repeats[index]):
                    circuit.compose(gate, gate.qubits, gate.clbits, inplace=True)
                    circuit.barrier(self.qubits)
            self._add(circuit, ending)
            circuit.name = f"JointProcessTomography_{index}"
            circuit.metadata = {**circuit.metadata, **metadata[index]}
            circuits.append(circuit)
        return circuits

    def _add(self, circuit: QuantumCircuit, position: int) -> None:
        pulses = self.pulses[position]
        circuit.compose(pulses, self.measured, range(pulses.num_clbits), inplace=True)


def labels_for(
    request: GateRequest, physical_qubits: Sequence[int], photon_counts: bool
) -> list[dict[str, Any]]:
    """The metadata of each setting's circuit, which suffices to analyse it."""
    design, size = request.design, len(request.measured)
    labels = [
        common_label(design, index, request, physical_qubits, photon_counts) | {"num_clbits": size}
        for index in range(len(design.settings))
    ]
    for name, gate in request.preparations.items():
        probes = design.probes_of(name)
        marks = {"preparation": fingerprint(gate), "num_clbits": size + gate.num_clbits}
        for index in probes:
            labels[index] |= marks
        # On the first and the last probe, so that the loss of one job does not take it along.
        for index in probes[0], probes[-1]:
            labels[index]["asked"] = to_portable({"target": {name: request.targets[name]}})
    return [{KEY: label} for label in labels]


def relabelled(metadata: dict[str, Any], physical_qubits: Sequence[int]) -> dict[str, Any]:
    """A copy for the same circuit on other qubits."""
    return {KEY: deepcopy(metadata[KEY]) | {"physical_qubits": list(physical_qubits)}}


def _input(request: GateRequest, index: int) -> QuantumCircuit:
    label, qubits = request.design.settings[index].prepare, range(len(request.measured))
    circuit = QuantumCircuit(len(qubits))
    if label in request.leaked_references:
        return circuit.compose(request.leaked_references[label])
    add_flips(circuit, label, qubits)
    for pulses in request.design.input_pulses[index]:
        add_rotation(circuit, pulses, qubits)
    return circuit


def _tiled(circuit: QuantumCircuit, copies: int) -> QuantumCircuit:
    """Step by step, so that one barrier holds back the measurements of all copies."""
    width, size = circuit.num_qubits, circuit.num_clbits
    tiled = QuantumCircuit(copies * width, copies * size)
    for step in circuit.data:
        if step.name == "barrier":
            tiled.barrier()
            continue
        qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
        clbits = [circuit.find_bit(clbit).index for clbit in step.clbits]
        for copy in range(copies):
            tiled.append(
                step.operation,
                [copy * width + qubit for qubit in qubits],
                [copy * size + clbit for clbit in clbits],
            )
    return tiled
