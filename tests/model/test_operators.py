import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, StabilizerState, Statevector, random_clifford

from qiskit_statemeas import InputError
from qiskit_statemeas.model.operators import (
    ProductState,
    Stabilizers,
    as_observable,
    as_state,
    product_of,
    stabilizers_of,
)


def overlap(first, second):
    return abs(np.vdot(first, second))


@pytest.mark.parametrize("seed", range(12))
def test_stabilisers_and_amplitudes_agree_with_qiskit(seed):
    clifford = random_clifford(4, seed=seed)
    vector = Statevector(clifford.to_circuit())
    state = as_state(StabilizerState(clifford), 16)
    assert overlap(state.vector(), vector.data) == pytest.approx(1)
    found = stabilizers_of(as_state(vector.data, 16))
    rng = np.random.default_rng(seed)
    for _ in range(8):
        assert vector.expectation_value(Pauli(found.product(rng.integers(2, size=4)))) == (
            pytest.approx(1)
        )
        label = "".join(rng.choice(list("IXYZ"), 4))
        assert found.sign_of(label) == pytest.approx(vector.expectation_value(Pauli(label)))


def test_a_wide_ghz_state_is_two_amplitudes_in_any_form():
    circuit = QuantumCircuit(100)
    circuit.h(0)
    circuit.cx(0, range(1, 100))
    circuit.x(70)
    circuit.s(3)
    table = as_state(StabilizerState(circuit), 2**100).table()
    low, high = 1 << 70, 2**100 - 1 - (1 << 70)
    assert list(table) == [low, high] and table[high] / table[low] == pytest.approx(1j)
    typed = as_state({f"{low:0100b}": 1, f"{high:0100b}": "i"}, 2**100)
    assert stabilizers_of(typed).sign_of("Z" + "I" * 28 + "Z" + "I" * 70) == -1
    assert product_of(typed) is None


def test_products_are_recognised_in_any_form():
    label = "0+-rl1"
    assert overlap(as_state(label, 64).vector(), Statevector.from_label(label).data) == (
        pytest.approx(1)
    )
    wide = as_state(label * 20, 2**120)
    assert isinstance(wide, ProductState) and isinstance(stabilizers_of(wide), Stabilizers)
    again = product_of(stabilizers_of(wide))
    assert np.abs((again.factors.conj() * wide.factors).sum(axis=1)) == pytest.approx(1)
    tilted = as_state({"product": [[1, "2i"], [3, 1], [0, 1]]}, 8)
    assert overlap(product_of(tilted).vector(), np.kron([0, 1], np.kron([3, 1], [1, 2j]))) == (
        pytest.approx(50**0.5)
    )
    assert stabilizers_of(tilted) is None


@pytest.mark.parametrize(
    "table",
    [{"000": 1, "111": "exp(i*pi/4)"}, {"001": 1, "010": 1, "100": 1}, {"000": 1, "111": 2}],
)
def test_other_states_are_neither(table):
    assert stabilizers_of(as_state(table, 8)) is None and product_of(as_state(table, 8)) is None


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        ({"stabilizers": ["XX", "ZI"]}, "do not commute"),
        ({"stabilizers": ["XX", "XX"]}, "2 independent"),
        ({"stabilizers": ["XX", "ZZ", "YY"]}, "contradict"),
        ({"stabilizers": ["XX", "iZZ"]}, "2 letters"),
        ({"stabilizers": "XX"}, "a list"),
        ({"product": [[1, 0]]}, "each of the 2 qubits"),
        ({"product": [[1, 0], [0, 0]]}, "qubit 1 are zero"),
        ("3", "bitstring of 2"),
    ],
)
def test_a_bad_state_is_refused(state, cause):
    with pytest.raises(InputError, match=cause):
        as_state(state, 4)


def test_levels_are_numbers_at_any_dimension():
    assert as_state({"3": 1, 2: 1}, 4, levels=True).indices.tolist() == [3, 2]
    assert as_state("10", 16, levels=True).indices.tolist() == [10]
    assert as_observable({"projector": "10"}, 4, levels=True).indices.tolist() == [2]
    for label, dimension in (("011", 27), ("02", 9), ("4", 4)):
        with pytest.raises(InputError, match="must be a level"):
            as_state(label, dimension, levels=True)
    with pytest.raises(InputError, match="same level"):
        as_state({"2": 1, "10": 1}, 4, levels=True)
