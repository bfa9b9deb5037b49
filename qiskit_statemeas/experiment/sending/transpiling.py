"""Circuits for a device, such that references and probes read the same physical qubits.

Each preparation is transpiled once, with the user's options. The trusted part of every circuit is
transpiled apart from it, onto the qubits on which the prepared state ends.
"""

import warnings
from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any

from qiskit import transpile
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.transpiler import CouplingMap, Target
from qiskit.transpiler.passes.routing.algorithms import ApproximateTokenSwapper
from qiskit_aer import AerSimulator

from ...model.errors import InputError
from ...model.limits import MAX_QUBITS
from ...simulation.inspection import measured_qubits
from ..labels import KEY, is_reference


def transpiled(
    circuits: Sequence[QuantumCircuit],
    backend: Any,
    physical_qubits: Sequence[int],
    options: Mapping[str, Any],
) -> list[QuantumCircuit]:
    """The experiment's circuits on the device, with the qubits that they read in their labels."""
    device, unscheduled = _unscheduled(backend, physical_qubits, options)
    label = circuits[0].metadata[KEY]
    preparations, read = _preparations(circuits, device, physical_qubits, unscheduled)
    _require_same_detectors(label["detectors"], label["physical_qubits"], read)
    trusted_parts = _trusted_parts(circuits, device, read, unscheduled)

    joined = []
    for circuit, trusted in zip(circuits, trusted_parts, strict=True):
        whole = trusted
        if not is_reference(circuit):
            whole = preparations[circuit.metadata[KEY]["prepare"]].compose(
                trusted, range(trusted.num_qubits), range(trusted.num_clbits)
            )
        whole.name, whole.metadata = circuit.name, deepcopy(circuit.metadata)
        whole.metadata[KEY]["physical_qubits"] = read
        joined.append(whole)
    return scheduled(joined, backend, read, options)


def transpiled_in_place(
    name: str,
    gate: QuantumCircuit,
    backend: Any,
    physical_qubits: Sequence[int],
    options: Mapping[str, Any],
) -> QuantumCircuit:
    """A gate under test: not optimised, and ending on the qubits on which it began."""
    backend, options = _unscheduled(backend, physical_qubits, options)
    options = {"seed_transpiler": 0, **options, "optimization_level": 0}
    start = list(physical_qubits)
    routed = transpile(gate, backend, initial_layout=start, **options)
    ends = start if routed.layout is None else routed.layout.final_index_layout()
    if ends == start:
        return routed
    warnings.warn(
        f"the gate {name!r} needs routing on the physical qubits {start}. The swaps there and "
        "back count against its fidelity. Choose qubits that are coupled as it needs.",
        stacklevel=1,
    )
    return routed.compose(_swaps(routed.num_qubits, ends, start, backend, options))


def transpiled_pulses(
    parts: list[QuantumCircuit], backend: Any, read: list[int], options: Mapping[str, Any]
) -> list[QuantumCircuit]:
    """Trusted circuits on the qubits `read`, exactly and in the fewest pulses."""
    backend, options = _unscheduled(backend, read, options)
    # Level 0 would make a quarter turn two sx pulses; level 1 might replace a native gate.
    target = options.get("target") or getattr(backend, "target", None)
    native = {"barrier", "measure", *(options.get("basis_gates") or _operations(target))}
    level = 0 if all(native.issuperset(part.count_ops()) for part in parts) else 1
    exact = {**options, "optimization_level": level, "approximation_degree": 1.0}
    return transpile(parts, backend, initial_layout=read, **exact)


def scheduled(
    circuits: list[QuantumCircuit], backend: Any, read: list[int], options: Mapping[str, Any]
) -> list[QuantumCircuit]:
    """The last step for whole circuits, which must read these physical qubits."""
    if options.get("scheduling_method") is not None:
        circuits = _in_place(circuits, *_device(backend, circuits[0].num_qubits, options))
    _require_reading(circuits, read)
    return circuits


def _unscheduled(
    backend: Any, physical_qubits: Sequence[int], options: Mapping[str, Any]
) -> tuple[Any, dict[str, Any]]:
    backend, options = _device(backend, max(physical_qubits) + 1, options)
    return backend, {name: each for name, each in options.items() if name != "scheduling_method"}


def _device(backend: Any, width: int, options: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The transpiler's backend and options, such that a simulator does not slow it down."""
    if backend is None or {"target", "coupling_map", "basis_gates"} & set(options):
        return backend, dict(options)
    target = backend.target
    # Aer's stabiliser method claims 10,000 qubits, and each circuit would be padded to that.
    if (target.num_qubits or 0) > MAX_QUBITS and target.build_coupling_map() is None:
        wide, target = target, Target(num_qubits=width)
        for name in wide.operation_names:
            target.add_instruction(wide.operation_from_name(name), name=name)
        options = {"target": target, **options}
    if isinstance(backend, AerSimulator):
        # It builds its target anew whenever the transpiler asks, which is a hundred times.
        return None, {"target": _runnable(target, backend.configuration().basis_gates), **options}
    return backend, dict(options)


def _runnable(target: Target, basis: Sequence[str]) -> Target:
    """Made from a device with another noise model, Aer lists gates that it then refuses."""
    operations = {name: target.operation_from_name(name) for name in target.operation_names}
    kept = [
        name for name, each in operations.items() if name in basis or not isinstance(each, Gate)
    ]
    if len(kept) == len(operations):
        return target
    runnable = Target(num_qubits=target.num_qubits, dt=target.dt)
    for name in kept:
        properties = None if None in target[name] else dict(target[name])
        runnable.add_instruction(operations[name], properties, name=name)
    return runnable


def _preparations(
    circuits: Sequence[QuantumCircuit],
    backend: Any,
    physical_qubits: Sequence[int],
    options: Mapping[str, Any],
) -> tuple[dict[str, QuantumCircuit], list[int]]:
    """Each state's transpiled preparation, and the physical qubits that all of them end on."""
    label = circuits[0].metadata[KEY]
    preparations: dict[str, QuantumCircuit] = {}
    read = list(label["physical_qubits"])
    for circuit in circuits:
        state = circuit.metadata[KEY]["prepare"]
        if is_reference(circuit) or state in preparations:
            continue
        preparation = circuit.copy_empty_like()
        for instruction in circuit.data[: _start_of_trusted_part(circuit)]:
            preparation.append(instruction, copy=False)
        routed = transpile(preparation, backend, initial_layout=list(physical_qubits), **options)
        places = physical_qubits if routed.layout is None else routed.layout.final_index_layout()
        ends = [places[qubit] for qubit in label["measured"]]
        if not preparations:
            read = ends
        elif ends != read:
            warnings.warn(
                f"routing leaves the state {state!r} on the physical qubits {ends}, so it is "
                f"swapped to {read}, where the other states are read. The errors of these swaps "
                "count against its fidelity. In an experiment of its own it would need none.",
                stacklevel=1,
            )
            routed = routed.compose(_swaps(routed.num_qubits, ends, read, backend, options))
        preparations[state] = routed
    return preparations, read


def _trusted_parts(
    circuits: Sequence[QuantumCircuit], backend: Any, read: list[int], options: Mapping[str, Any]
) -> list[QuantumCircuit]:
    """Each circuit's known preparation, rotation and measurement, in the fewest pulses."""
    parts = []
    for circuit in circuits:
        measured = circuit.metadata[KEY]["measured"]
        position = {circuit.qubits[qubit]: place for place, qubit in enumerate(measured)}
        part = QuantumCircuit(len(measured))
        part.add_register(circuit.cregs[0])
        start = _start_of_trusted_part(circuit)
        # A reference keeps its opening barrier, which tells the simulator that it cannot leak.
        for instruction in circuit.data[start - 1 if is_reference(circuit) else start :]:
            qubits = [position[qubit] for qubit in instruction.qubits]
            part.append(instruction.operation, qubits, instruction.clbits, copy=False)
        parts.append(part)
    return transpiled_pulses(parts, backend, read, options)


def _operations(target: Any) -> list[str]:
    return [] if target is None else list(target.operation_names)


def _start_of_trusted_part(circuit: QuantumCircuit) -> int:
    """The position after the barrier that ends the preparation."""
    barriers = [place for place, step in enumerate(circuit.data) if step.name == "barrier"]
    return barriers[0 if is_reference(circuit) else -2] + 1


def _swaps(
    width: int, start: list[int], end: list[int], backend: Any, options: Mapping[str, Any]
) -> QuantumCircuit:
    """Native gates that move the physical qubits `start` to `end`."""
    coupling = options.get("coupling_map") or getattr(backend, "coupling_map", None)
    if options.get("target") is not None:
        coupling = options["target"].build_coupling_map()
    coupling = CouplingMap.from_full(width) if coupling is None else CouplingMap(list(coupling))
    swapper = ApproximateTokenSwapper(coupling.graph.to_undirected(), seed=0)
    swaps = QuantumCircuit(width)
    for first, second in swapper.map(dict(zip(start, end, strict=True))):
        swaps.swap(first, second)
    swaps.barrier(end)
    return _in_place([swaps], backend, options)[0]


def _in_place(
    circuits: list[QuantumCircuit], backend: Any, options: Mapping[str, Any]
) -> list[QuantumCircuit]:
    """Transpile circuits that are on physical qubits already, and leave them there."""
    fixed = {**options, "optimization_level": 0, "layout_method": "trivial"}
    return transpile(circuits, backend, **fixed)


def _require_same_detectors(
    detectors: Sequence[Sequence[int]], asked: Sequence[int], read: Sequence[int]
) -> None:
    if all(len(group) == 1 for group in detectors):
        return
    before = {frozenset(asked[qubit] for qubit in group) for group in detectors}
    after = {frozenset(read[qubit] for qubit in group) for group in detectors}
    if before != after:
        raise InputError(
            f"after routing, the state is on the physical qubits {list(read)}, not {list(asked)}, "
            "and so on other shared detectors. Choose `physical_qubits` that are coupled as the "
            "preparation needs, and keep optimization_level below 2."
        )


def _require_reading(circuits: Sequence[QuantumCircuit], read: list[int]) -> None:
    for circuit in circuits:
        qubit_of = measured_qubits(circuit)
        found = [qubit_of.get(clbit) for clbit in range(len(read))]
        if found != read:
            raise InputError(
                f"after routing, circuit {circuit.name} reads the physical qubits {found}, not "
                f"{read}, so references and probes would see different detectors. A rotation or "
                "reference that acts on several qubits needs `physical_qubits` that are coupled."
            )
