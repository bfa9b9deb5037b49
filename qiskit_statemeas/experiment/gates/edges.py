"""A backend's edges: their native gates, the layers in which they can run, and their map."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations
from math import pi
from typing import Any

import numpy as np
import rustworkx
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import Target

from ...inference.findings import DeviceMap
from ...model.errors import InputError, located, reject_unknown, whole_number
from ..conversion import as_circuit

Pair = tuple[int, int]

# Where a backend has several two-qubit gates, the first of these is its usual one.
_USUAL_GATES = ("cx", "ecr", "cz", "iswap", "rxx", "rzz", "rzx", "ryy")
# Without a coupling map every pair is an edge, which only a small register can afford.
_MAX_FULLY_CONNECTED = 20
_LAYOUT_STEPS = 200


@dataclass(frozen=True)
class Edge:
    """Its `qubits` are in the gate's order, and `fault` says why it cannot be measured."""

    name: str
    qubits: Pair
    gate: str
    reported_error: float | None
    fault: str | None


def named_gate(gate: Any) -> tuple[str | None, QuantumCircuit | None]:
    """The name of the argument `gate`, and its circuit unless the backend is to give that."""
    if gate is None or isinstance(gate, str):
        return gate, None
    with located("`gate`"):
        circuit = as_circuit(gate)
        if circuit.num_qubits != 2 or circuit.num_clbits:
            raise InputError("it must act on two qubits, and on no clbits.")
    return (circuit.data[0].name if len(circuit.data) == 1 else "gate"), circuit


def circuit_of(name: str, backend: Any) -> QuantumCircuit:
    """The backend's gate or the standard one. A free angle is pi / 2, which entangles fully."""
    known = get_standard_gate_name_mapping() | _two_qubit_gates(backend.target)
    reject_unknown([name], [key for key in known if known[key].num_qubits == 2], "two-qubit gate")
    circuit = QuantumCircuit(2)
    circuit.append(known[name], [0, 1])
    if circuit.num_parameters > 1:
        raise InputError(f"the gate {name!r} has parameters. Give it with their values.")
    return circuit.assign_parameters([pi / 2] * circuit.num_parameters)


def edges_of(backend: Any, given: Any, gate: str | None) -> list[Edge]:
    """Each coupled pair once, or those given. A gate that has a direction runs in its own."""
    # Aer builds its target anew whenever it is asked.
    coupled, target = set(couplings(backend)), backend.target
    native = _two_qubit_gates(target)
    if given is None and not coupled:
        if backend.num_qubits > _MAX_FULLY_CONNECTED:
            raise InputError(f"all {backend.num_qubits} qubits are coupled. Give `edges`.")
        pairs = list(combinations(range(backend.num_qubits), 2))
    else:
        pairs = sorted(coupled) if given is None else _checked_pairs(given, backend, coupled)
    # A gate that is not native is transpiled, so its edge needs a native one that works.
    names = [gate] if gate in native else sorted(native, key=[*_USUAL_GATES, *native].index)
    broken, edges = _faulty_qubits(backend, target, {q for pair in pairs for q in pair}), []
    for pair in pairs:
        offers = [
            _edge(target, name, qubits, broken)
            for name in names
            for qubits in (pair, pair[::-1])
            if target.instruction_supported(name, qubits)
        ]
        offers = offers or [Edge(_name(pair), pair, "", None, "the backend has no such gate there")]
        edge = min(offers, key=lambda offer: offer.fault is not None)
        if gate is not None and gate not in native:
            edge = Edge(_name(pair), pair, gate, None, edge.fault)
        edges.append(edge if given is None else replace(edge, name=_name(pair)))
    if not edges:
        raise InputError("the backend has no pair of qubits.")
    return edges


def layers_of(edges: Sequence[Edge], coupled: Sequence[Pair]) -> list[list[Edge]]:
    """Edges that can run together: with one gate, no shared qubit, and no qubits `coupled`."""
    if not coupled:
        device = rustworkx.PyGraph()
        device.extend_from_edge_list([edge.qubits for edge in edges])
        is_bipartite = rustworkx.is_bipartite(device) and not device.has_parallel_edges()
        if is_bipartite:
            # As few layers as one qubit has edges.
            return _by_colour(edges, rustworkx.graph_bipartite_edge_color(device))
    near = {*coupled, *((b, a) for a, b in coupled)}
    conflicts = rustworkx.PyGraph()
    conflicts.add_nodes_from(edges)
    for (i, first), (j, second) in combinations(enumerate(edges), 2):
        if any(a == b or (a, b) in near for a in first.qubits for b in second.qubits):
            conflicts.add_edge(i, j, None)
    strategy = rustworkx.ColoringStrategy.Saturation
    return _by_colour(edges, rustworkx.graph_greedy_color(conflicts, strategy=strategy))


def couplings(backend: Any) -> list[Pair]:
    """Each once, with the lower qubit first; none if all qubits are coupled."""
    pairs = [] if backend.coupling_map is None else backend.coupling_map.get_edges()
    return sorted({(min(pair), max(pair)) for pair in pairs})


def device_map(backend: Any, edges: Sequence[Edge]) -> DeviceMap:
    pairs = couplings(backend) or [edge.qubits for edge in edges]
    positions = None
    with suppress(AttributeError, TypeError, ValueError):
        positions = np.array(backend.configuration().coords, float).reshape(backend.num_qubits, 2)
    if positions is None:
        positions = _spread_out(pairs)
    return DeviceMap(
        name=str(backend.name),
        positions=[(x, y) for x, y in positions.round(3).tolist()],
        couplings=pairs,
        edges={edge.name: edge.qubits for edge in edges},
        reported_errors={
            edge.name: edge.reported_error
            for edge in edges
            if edge.reported_error is not None and edge.fault is None
        },
    )


def _by_colour(edges: Sequence[Edge], colours: Any) -> list[list[Edge]]:
    layers: dict[tuple[int, str], list[Edge]] = {}
    for index, edge in enumerate(edges):
        layers.setdefault((colours[index], edge.gate), []).append(edge)
    return list(layers.values())


def _name(pair: Pair) -> str:
    return f"{pair[0]}-{pair[1]}"


def _two_qubit_gates(target: Target) -> dict[str, Gate]:
    operations = {name: target.operation_from_name(name) for name in sorted(target.operation_names)}
    return {
        name: each
        for name, each in operations.items()
        if isinstance(each, Gate) and each.num_qubits == 2
    }


def _edge(target: Target, gate: str, qubits: Pair, broken: set[int]) -> Edge:
    error = getattr(target[gate].get(qubits), "error", None)
    fault = None
    if broken.intersection(qubits):
        fault = "the backend marks one of its qubits as faulty"
    elif error is not None and error >= 1:
        fault = "the backend marks its gate as faulty"
    return Edge(_name(qubits), qubits, gate, None if error is None else float(error), fault)


def _faulty_qubits(backend: Any, target: Target, qubits: set[int]) -> set[int]:
    """IBM's backends list them, or leave their measurement out of the target."""
    broken = {q for q in qubits if not target.instruction_supported("measure", (q,))}
    with suppress(AttributeError):
        broken.update(backend.properties().faulty_qubits())
    return broken


def _checked_pairs(given: Any, backend: Any, coupled: set[Pair]) -> list[Pair]:
    pairs: list[Pair] = []
    size = backend.num_qubits
    for entry in given if np.iterable(given) else ():
        qubits = [whole_number(each, "edges", 0) for each in entry] if np.iterable(entry) else []
        if len(qubits) != 2 or qubits[0] == qubits[1] or max(qubits) >= size:
            raise InputError(f"an edge is two different qubits below {size}, got {entry!r}.")
        if coupled and (min(qubits), max(qubits)) not in coupled:
            raise InputError(f"the backend does not couple the qubits {qubits}.")
        pairs.append((qubits[0], qubits[1]))
    if not pairs or len(set(pairs)) < len(pairs):
        raise InputError("`edges` must list pairs of qubits, each once, such as [(0, 1), (1, 2)].")
    return pairs


def _spread_out(pairs: Sequence[Pair]) -> Any:
    """Positions whose distances follow those in the graph, with a unit edge.

    Stress majorisation from classical scaling (Gansner, Koren and North, Graph Drawing 2004).
    """
    graph = rustworkx.PyGraph()
    graph.extend_from_edge_list(list(pairs))
    steps = rustworkx.distance_matrix(graph, null_value=-1)
    steps[steps < 0] = steps.max() + 1
    size = len(steps)
    centring = np.eye(size) - 1 / size
    values, vectors = np.linalg.eigh(-centring @ steps**2 @ centring / 2)
    # Qubits that classical scaling puts on one spot need a push to part.
    turns = 2 * pi * np.arange(size) / size
    places = vectors[:, :-3:-1] * np.sqrt(values[:-3:-1].clip(0))
    places += 1e-3 * np.column_stack([np.cos(turns), np.sin(turns)])
    weights = 1 / (steps**2 + np.eye(size)) - np.eye(size)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    for _ in range(_LAYOUT_STEPS):
        pull = weights * steps / np.linalg.norm(places[:, None] - places, axis=-1).clip(1e-9)
        places = inverse @ (np.diag(pull.sum(axis=1)) - pull) @ places
    return places
