from itertools import combinations

import numpy as np
import pytest
from qiskit.quantum_info import StabilizerState, random_clifford

from qiskit_statemeas.inference.summary.target import describe_target
from qiskit_statemeas.model.operators import as_state


def described(state, qubits):
    return describe_target(as_state(state, 2**qubits), qubits)


def largest_schmidt_weight(vector, qubits):
    tensor, weights = np.reshape(vector, [2] * qubits), []
    for size in range(1, qubits // 2 + 1):
        for side in combinations(range(qubits), size):
            matrix = np.moveaxis(tensor, side, range(size)).reshape(2**size, -1)
            weights.append(np.linalg.eigvalsh(matrix @ matrix.conj().T)[-1])
    return max(weights)


def line_of(qubits, cut=None):
    """The generators of a cluster state, with the link after qubit `cut` left out."""
    labels = []
    for qubit in range(qubits):
        letters = ["I"] * qubits
        letters[qubit] = "X"
        for other in qubit - 1, qubit + 1:
            if 0 <= other < qubits and min(qubit, other) != cut:
                letters[other] = "Z"
        labels.append("".join(letters))
    return {"stabilizers": labels}


@pytest.mark.parametrize(
    ("state", "qubits", "description", "limit"),
    [
        ({"01": "1j", "10": "-1j"}, 2, "(|01> - |10>)/sqrt(2)", 0.5),
        ({"00": 0.6, "11": 0.8 * np.exp(0.7j)}, 2, "0.6|00> + 0.8 exp(0.7i)|11>", 0.64),
        ({"0" * 100: 1, "1" * 100: "-1j"}, 100, "(|0...0> - i|1...1>)/sqrt(2)", 0.5),
        ({"000": 1, "011": 1}, 3, "(|000> + |011>)/sqrt(2)", 1),
        ({"001": 1, "010": 1, "100": 1}, 3, "(|001> + |010> + |100>)/sqrt(3)", 2 / 3),
        ({f"{1 << k:020b}": 1 for k in range(20)}, 20, "a given pure state", 0.95),
        # Two Bell pairs: every single qubit is entangled, but the four are not.
        (np.kron([1, 0, 0, 1], [1, 0, 0, 1]), 4, "(|0000> + |0011> + |1100> + |1111>)/2", 1),
        (np.ones(8), 3, "a given product state", 1),
        (line_of(20), 20, "the state stabilised by XZII...IIII, ZXZI...IIII and 18 more", 0.5),
        ("01", 2, "|01>", 1),
        ([1, 1], 1, "(|0> + |1>)/sqrt(2)", None),
        (np.eye(4) / 4, 2, "a given mixed state", None),
    ],
)
def test_known_targets(state, qubits, description, limit):
    target = described(state, qubits)
    assert target.description == description
    assert target.separable_limit == (None if limit is None else pytest.approx(limit))


def test_a_random_target_against_all_its_cuts():
    vector = np.random.default_rng(0).normal(size=(32, 2)) @ [1, 1j]
    expected = largest_schmidt_weight(vector / np.linalg.norm(vector), 5)
    assert described(vector, 5).separable_limit == pytest.approx(expected)


@pytest.mark.parametrize(("cut", "limit"), [(None, 0.5), (0, 1), (37, 1)])
def test_a_cluster_state_certifies_only_if_it_is_connected(cut, limit):
    assert described(line_of(60, cut), 60).separable_limit == limit


def test_a_product_is_seen_through_generators_that_span_both_factors():
    halves = [StabilizerState(random_clifford(8, seed=seed)) for seed in (1, 2)]
    labels = halves[0].tensor(halves[1]).clifford.to_labels(mode="S")
    # Multiplying a generator by one of the other half changes nothing.
    labels[0] = f"+{labels[-1][1:9]}{labels[0][9:]}"
    assert set(labels[0][1:9]) != {"I"} != set(labels[0][9:])
    assert described({"stabilizers": labels}, 16).separable_limit == 1
