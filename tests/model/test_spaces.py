import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

from benchmarks.simulated import random_vector, unitary_of, with_white_noise
from qiskit_statemeas.model.design import Design, Setting
from qiskit_statemeas.model.operators import as_observable
from qiskit_statemeas.model.populations import outcome_membership
from qiskit_statemeas.model.spaces import DenseSpace
from qiskit_statemeas.model.spaces.product_map import ProductMap
from qiskit_statemeas.model.spaces.spin import SpinSpace


def test_dense_and_product_maps_give_the_plain_populations():
    rng, detectors = np.random.default_rng(0), [[2, 0], [1]]
    angles = rng.uniform(0, 6, (4, 3, 2))
    design = Design([Setting("rho", rotate=own) for own in angles], detectors=detectors)
    state = with_white_noise(random_vector(8, 1), 0.8)
    outcomes = [(i & 1) + (i >> 2 & 1) + 3 * (i >> 1 & 1) for i in range(8)]
    unitaries = [unitary_of(own, 3) for own in angles]
    expected = [np.bincount(outcomes, np.diag(u @ state @ u.conj().T).real) for u in unitaries]
    space, weights = DenseSpace(design.system), rng.normal(size=(1, 4, 6))
    coordinates = space.coordinates([state[None]])
    product = ProductMap.if_compact(design.rotations, outcome_membership(detectors))
    for own in (space.population_map(design.rotations), product):
        assert own.forward(coordinates)[0] == pytest.approx(np.array(expected))
        assert (own.adjoint(weights) * coordinates).sum() == pytest.approx(
            (weights * expected).sum()
        )


@pytest.mark.parametrize("ions", [3, 4])
def test_spin_blocks_give_the_populations_and_values_of_their_full_matrix(ions):
    space, rng = SpinSpace(ions), np.random.default_rng(0)
    factors = [rng.normal(size=(size, size, 2)) @ [1, 1j] for size in space.sizes]
    state = space.coordinates([factor @ factor.conj().T for factor in factors])
    state /= state @ space.identity
    matrix, unitary = space.density_matrix(state), unitary_of((1.1, 0.4), ions)
    design = Design([Setting("rho", rotate=(1.1, 0.4))], detectors=[range(ions)])
    ones = np.bitwise_count(np.arange(2**ions))
    expected = np.bincount(ones, np.diag(unitary @ matrix @ unitary.conj().T).real)
    assert space.effects(design.rotations)[0] @ state == pytest.approx(expected)

    x, y, z = (
        SparsePauliOp.from_sparse_list([(letter, [qubit], 1) for qubit in range(ions)], ions)
        for letter in "XYZ"
    )
    for operator in (y, x @ y + y @ x, x @ y @ z + z @ y @ x, SparsePauliOp("Y" * ions)):
        value = np.trace(operator.to_matrix() @ matrix).real
        for form in (operator.simplify(), operator.to_matrix()):
            assert space.operator(as_observable(form, 2**ions)) @ state == pytest.approx(value)


@pytest.mark.parametrize("observable", ["IIZ", {"projector": {"001": 1, "010": 1}}])
def test_the_spin_space_declines_what_is_not_symmetric(observable):
    assert SpinSpace(3).operator(as_observable(observable, 8)) is None
