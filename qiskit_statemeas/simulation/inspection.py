"""What can be read off a circuit without running it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from qiskit.circuit import ControlFlowOp, QuantumCircuit

# In the metadata of circuits and experiments, what this package wrote stands under this key.
LABEL_KEY = "statemeas"


def measured_qubits(circuit: QuantumCircuit) -> dict[int, int]:
    """The qubit that was last measured into each clbit, control flow included."""
    qubit_of = {}
    for instruction in circuit.data:
        if not instruction.clbits:
            continue
        qubits = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
        clbits = [circuit.find_bit(clbit).index for clbit in instruction.clbits]
        if instruction.name == "measure":
            qubit_of[clbits[0]] = qubits[0]
        elif isinstance(instruction.operation, ControlFlowOp):
            for block in instruction.operation.blocks:
                qubit_of |= {clbits[c]: qubits[q] for c, q in measured_qubits(block).items()}
    return qubit_of


def detection_windows(
    circuit: QuantumCircuit, detectors: Sequence[Sequence[int]]
) -> list[dict[int, int]]:
    """Group the measurements that one detector sees at once, each group as qubits by clbit.

    A window closes when one of its ions meets a barrier or any further operation. A
    measurement inside control flow has a window to itself.
    """
    detector_of = {qubit: index for index, group in enumerate(detectors) for qubit in group}
    open_windows: dict[int, tuple[int, set[int]]] = {}
    window_of: dict[int, int] = {}
    for position, instruction in enumerate(circuit.data):
        if instruction.name == "delay":
            continue
        for qubit in (circuit.find_bit(qubit).index for qubit in instruction.qubits):
            detector = detector_of[qubit]
            if detector in open_windows and qubit in open_windows[detector][1]:
                del open_windows[detector]
            if instruction.name == "measure":
                opened, ions = open_windows.setdefault(detector, (position, set()))
                ions.add(qubit)
                window_of[circuit.find_bit(instruction.clbits[0]).index] = opened
    windows: dict[tuple[int, int], dict[int, int]] = {}
    for clbit, qubit in sorted(measured_qubits(circuit).items()):
        window = (detector_of[qubit], window_of.get(clbit, -1 - clbit))
        windows.setdefault(window, {})[clbit] = qubit
    return list(windows.values())


def components(
    metadata: Mapping[str, Any], clbits: Sequence[int] | None = None, path: tuple[int, ...] = ()
) -> Iterator[tuple[tuple[int, ...], Mapping[str, Any], Sequence[int] | None]]:
    """Unwrap the circuit metadata of batch and parallel experiments.

    Yields each innermost experiment's position in the nesting, its own metadata, and its
    clbits, or None if it has them all.
    """
    if "composite_metadata" not in metadata:
        yield path, metadata, clbits
        return
    for part, inner in enumerate(metadata["composite_metadata"]):
        slots = clbits
        if metadata.get("composite_clbits") is not None:
            slots = metadata["composite_clbits"][part]
            slots = slots if clbits is None else [clbits[clbit] for clbit in slots]
        yield from components(inner or {}, slots, (*path, int(metadata["composite_index"][part])))
