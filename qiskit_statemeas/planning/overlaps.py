"""Expectation values in a large expected state, from the sparse forms of state and operator."""

import numpy as np

from ..inference.questions import Pair
from ..model.operators import (
    PAULIS,
    Matrix,
    Operator,
    Pauli,
    PauliSum,
    ProductState,
    Projector,
    Stabilizers,
    State,
)
from .expected import Expected


def expectation(expected: Expected, operator: Operator | Pair, qubits: int) -> float:
    """NaN for the few pairs of forms that would take a full vector."""
    if isinstance(operator, Pair):
        return sum(
            w * expectation(expected, projector, qubits) for w, projector in operator.projectors()
        )
    if isinstance(operator, PauliSum):
        terms = operator.terms
        pure = sum(weight * _of_pauli(expected.state, label) for label, weight in terms.items())
        white = terms.get("I" * qubits, 0.0)
    elif isinstance(operator, Matrix):
        pure = float(np.vdot(operator.entries, expected.state.matrix()).real)
        white = np.trace(operator.entries).real / 2**qubits
    else:
        pure, white = _fidelity(expected.state, operator), 0.5**qubits
    return float((1 - expected.noise) * pure + expected.noise * white)


def _of_pauli(state: State, label: str) -> float:
    if isinstance(state, Stabilizers):
        return state.sign_of(label)
    if isinstance(state, ProductState):
        paulis = np.array([PAULIS[letter] for letter in reversed(label)])
        means = np.einsum("qi,qij,qj->q", state.factors.conj(), paulis, state.factors)
        return float(means.real.prod())
    if isinstance(state, Matrix):
        return float(np.vdot(PauliSum({label: 1}).matrix(), state.entries).real)
    return _overlap(state, Pauli.from_label(label, len(label)).applied_to(state.table())).real


def _fidelity(state: State, target: Projector | ProductState | Stabilizers) -> float:
    if isinstance(state, Matrix):
        return float(np.vdot(target.matrix(), state.entries).real)
    if isinstance(state, Stabilizers) and isinstance(target, Stabilizers):
        is_same = all(state.sign_of(label) == 1 for label in target.generators)
        return 1.0 if is_same else np.nan
    if isinstance(state, Stabilizers) or isinstance(target, Stabilizers):
        return np.nan
    if isinstance(target, Projector):
        return abs(_overlap(state, target.table())) ** 2
    if isinstance(state, Projector):
        return _fidelity(target, state)
    return float(np.prod(np.abs((state.factors.conj() * target.factors).sum(axis=1)) ** 2))


def _overlap(state: Projector | ProductState, table: dict[int, complex]) -> complex:
    """<table|state>."""
    if isinstance(state, Projector):
        amplitudes = state.table()
    else:
        factors = list(enumerate(state.factors))
        amplitudes = {
            index: np.prod([pair[index >> q & 1] for q, pair in factors]) for index in table
        }
    return complex(sum(np.conj(value) * amplitudes.get(index, 0) for index, value in table.items()))
