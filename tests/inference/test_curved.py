import numpy as np
import pytest
from qiskit import quantum_info

from benchmarks.measures import pure, true_negativity
from benchmarks.simulated import BELL, random_vector
from qiskit_statemeas.inference.questions.measures import Concurrence, Negativity, Purity
from qiskit_statemeas.inference.questions.measures.mixed_fidelity import MixedFidelity


def random_state(dimension, rank, seed):
    weights = np.random.default_rng(seed).dirichlet(0.5 * np.ones(rank))
    return sum(w * pure(random_vector(dimension, 100 * seed + i)) for i, w in enumerate(weights))


TARGET, THIN_TARGET = random_state(4, 4, 50), random_state(4, 2, 51)
FUNCTIONS = [
    (Purity(3), lambda state: quantum_info.purity(state).real),
    (Negativity(4), true_negativity),
    (Negativity(8), lambda state: quantum_info.negativity(quantum_info.DensityMatrix(state), [0])),
    (Concurrence(4), quantum_info.concurrence),
    (MixedFidelity(TARGET), lambda state: quantum_info.state_fidelity(state, TARGET)),
    (MixedFidelity(THIN_TARGET), lambda state: quantum_info.state_fidelity(state, THIN_TARGET)),
]


@pytest.mark.parametrize(("function", "oracle"), FUNCTIONS)
def test_the_value_is_the_textbook_one_and_the_tangent_touches_it(function, oracle):
    for seed in range(8):
        state = random_state(function.dimension, function.dimension, seed)
        value = function.value(state)
        assert max(value, 0) == pytest.approx(oracle(state), abs=1e-6)
        touch = np.trace(function.tangent(state, 1e-9) @ state).real
        assert touch == pytest.approx(value, abs=3e-4)


@pytest.mark.parametrize(("function", "oracle"), FUNCTIONS)
def test_a_tangent_never_crosses_its_function(function, oracle):
    size = function.dimension
    states = [random_state(size, 1 + seed % size, seed) for seed in range(12)]
    states += [np.eye(size) / size, pure(np.eye(size)[0]), np.diag([0.5, *[0] * (size - 2), 0.5])]
    values = np.array([oracle(state) for state in states])
    for at in states:
        tangent = function.tangent(at, 0.01)
        means = np.array([np.trace(tangent @ state).real for state in states])
        assert (function.sign * (values - means)).min() > -1e-6


def test_a_bell_state_has_the_stated_entanglement():
    assert Negativity(4).value(pure(BELL)) == pytest.approx(0.5)
    assert Concurrence(4).value(pure(BELL)) == pytest.approx(1)
