"""What is asked of a gate. Its operators act on the Choi state, whose trace is one."""

from collections.abc import Iterator
from functools import partial
from itertools import permutations

import numpy as np

from ...model.arrays import Array, dagger
from ...model.design import Design
from ...model.operators import Matrix, Operator, choi_vector
from ...model.preparation import gate_inputs
from .derived import Derived
from .gate_errors import average_fidelity, error_names
from .linear import Linear, Term
from .question import Question, Source
from .repeats import repeat_questions
from .rescaled import Rescaled


def gate_operators(design: Design, gate: str) -> dict[str, Operator]:
    """The fidelities, which are linear, by name."""
    target = design.gates[gate]
    if target is None:
        return {}
    vector = choi_vector(target)
    operators: dict[str, Operator] = {
        "process_fidelity": Matrix(np.outer(vector, vector.conj())),
        "average_gate_fidelity": Matrix(average_fidelity(target)),
    }
    if (symmetric := _symmetric_subspace(design, gate, target)) is not None:
        # The sum of |Tr(S U^dagger K)|^2 / (Tr S)^2 over the Kraus operators K.
        vector = choi_vector(target @ symmetric) * len(target) / np.trace(symmetric)
        operators["symmetric_fidelity"] = Matrix(np.outer(vector, vector.conj()))
    return operators


def gate_questions(design: Design, gate: str) -> Iterator[Question]:
    """The fidelities, the leakage, and the parts and the angles of the error."""
    d, target, leaks = design.dimension, design.gates[gate], design.system.leakage is not None
    linears = {
        name: Linear.of(name, gate, operator)
        for name, operator in gate_operators(design, gate).items()
    }
    for name, linear in linears.items():
        if name == "average_gate_fidelity" and not leaks:
            average = Rescaled(
                linears["process_fidelity"], d / (d + 1), 1 / (d + 1), (1 / (d + 1), 1)
            )
            yield Question(gate, name, partial(_as_it_is, average), restates=True)
        else:
            yield Question(gate, name, linear)
    if leaks:
        unleaked = Term(gate, Matrix(np.eye(d**2)), -1)
        yield Question(gate, "leakage", Linear("leakage", (unleaked,), offset=1))
    if target is None:
        return
    if gate in design.repeated_gates():
        yield from repeat_questions(gate, target)
        return
    for name in error_names(design.qubits or 0):
        yield Question(gate, name, partial(_of_error, gate, target, name))


def _as_it_is(derived: Derived, source: Source) -> Derived:
    return derived


def _of_error(gate: str, target: Array, name: str, source: Source) -> Derived | None:
    return source.gate_errors(gate, target).get(name)


def _symmetric_subspace(design: Design, gate: str, target: Array) -> Array | None:
    """Its projector S, if the inputs lie in it, the target keeps it, and the pulses are global."""
    qubits, runs = design.qubits or 0, design.probes_of(gate)
    if qubits < 2 or not all(design.rotations[run].collective for run in runs):
        return None
    identity = np.eye(design.dimension).reshape(*[2] * qubits, -1)
    swapped = [identity.transpose(*order, qubits) for order in permutations(range(qubits))]
    projector = np.mean(swapped, axis=0).reshape(target.shape)
    inputs = gate_inputs(design, flips=np.zeros(qubits))
    kept = [target @ projector @ dagger(target), *(inputs[run] for run in runs)]
    return projector if np.allclose(projector @ kept, kept, atol=1e-6) else None
