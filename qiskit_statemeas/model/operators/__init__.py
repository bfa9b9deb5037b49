"""Targets and observables, each kept in a compact form, so that none needs a matrix of 2^n rows.

May import: the arrays, errors and expressions of `model`.
"""

from .gates import STANDARD_GATES, as_gate, choi_vector, exactly_unitary
from .kinds import (
    PAULIS,
    TOLERANCE,
    Matrix,
    PauliSum,
    ProductState,
    Projector,
    basis_indices,
    pauli_labels,
    pauli_matrices,
)
from .naming import named_observables, unnamed_observables
from .reading import (
    Operator,
    PureState,
    State,
    as_known_state,
    as_observable,
    as_state,
    hermitian_matrix,
    is_bitstring,
    is_state_table,
)
from .recognition import product_of, stabilizers_of
from .stabilizers import Pauli, Stabilizers, eliminate

__all__ = [
    "PAULIS",
    "STANDARD_GATES",
    "TOLERANCE",
    "Matrix",
    "Operator",
    "Pauli",
    "PauliSum",
    "ProductState",
    "Projector",
    "PureState",
    "Stabilizers",
    "State",
    "as_gate",
    "as_known_state",
    "as_observable",
    "as_state",
    "basis_indices",
    "choi_vector",
    "eliminate",
    "exactly_unitary",
    "hermitian_matrix",
    "is_bitstring",
    "is_state_table",
    "named_observables",
    "pauli_labels",
    "pauli_matrices",
    "product_of",
    "stabilizers_of",
    "unnamed_observables",
]
