"""Beyond qubits on detectors, with counts that equal their expectation."""

import numpy as np
import pytest
from qiskit.quantum_info import DensityMatrix, random_density_matrix, state_fidelity
from scipy.stats import unitary_group

from benchmarks.simulated import X, Y, random_vector, unitary_of, with_white_noise
from qiskit_statemeas import Dataset, Run
from qiskit_statemeas.model.settings import pauli_probes
from tests.inference.helpers import codes, quantity, quick

RESPONSE = np.array([[0.8, 0.1, 0.07, 0.03], [0.1, 0.6, 0.2, 0.1], [0.02, 0.08, 0.2, 0.7]])
EDGES = [[1, 2, 3]]
FLIPS = np.array([[0.97, 0.03], [0.1, 0.9]])


def exact_run(prepare, state, unitary, povm, response, shots=10**6):
    populations = np.einsum("kij,ji->k", povm, unitary @ state @ unitary.conj().T).real
    counts = np.rint(shots * populations @ response).astype(int)
    return Run(prepare, unitary=unitary, histogram=dict(enumerate(counts.tolist())))


def trine():
    vectors = [np.array([1, np.exp(2j * np.pi * k / 3)]) for k in range(3)]
    return np.array([np.outer(vector, vector.conj()) / 3 for vector in vectors])


@pytest.mark.parametrize("povm", [np.array([np.diag(row) for row in np.eye(3)]), trine()])
def test_any_dimension_povm_and_mixed_initial_state(povm):
    size = povm.shape[-1]
    unitaries = unitary_group.rvs(size, 8, random_state=1)
    initial = with_white_noise(np.eye(size)[0], 0.9)
    target = random_vector(size, 2)
    state = with_white_noise(target, 0.8)
    runs = [exact_run(None, initial, u, povm, RESPONSE) for u in unitaries]
    runs += [exact_run("rho", state, u, povm, RESPONSE) for u in unitaries]
    dataset = Dataset(runs, povm=povm, initial_state=initial, states={"rho": target})
    result = quick(dataset, edges=EDGES)
    assert result.states["rho"].density_matrix == pytest.approx(state, abs=1e-4)
    assert result.response.matrix == pytest.approx(RESPONSE, abs=1e-4)
    assert quantity(result).identifiable
    assert quantity(result).interval[0] < 0.8 < quantity(result).interval[1]


def qubit_runs(states, shots=10**6):
    povm = np.array([np.diag(row) for row in np.eye(2)])
    runs = [exact_run(bit, povm[int(bit)], np.eye(2), povm, FLIPS) for bit in "01"]
    for name, (state, n_settings) in states.items():
        for probe in pauli_probes(name, 1)[:n_settings]:
            runs.append(exact_run(name, state, unitary_of(probe.rotate, 1), povm, FLIPS, shots))
        shots //= 10
    return runs


def test_several_states_with_their_own_settings_and_shots():
    first, second = (with_white_noise(random_vector(2, seed), 0.9) for seed in (1, 2))
    runs = qubit_runs({"z": (first, 3), "a": (second, 2)})
    result = quick(Dataset(runs, qubits=1, observables={"x": "X", "y": "Y"}))
    assert list(result.states) == ["z", "a"]
    assert result.states["z"].density_matrix == pytest.approx(first, abs=1e-4)
    assert quantity(result, "y", "z").value == pytest.approx(np.trace(Y @ first).real, abs=1e-4)
    x = np.trace(X @ second).real
    assert quantity(result, "x", "a").value == pytest.approx(x, abs=1e-4)
    reach = np.sqrt(1 - x**2 - (second[0, 0] - second[1, 1]).real ** 2)
    assert quantity(result, "y", "a").bounds == pytest.approx((-reach, reach), abs=1e-3)
    assert result.states["a"].determined[1].tolist() == [[True, False], [False, True]]


@pytest.mark.parametrize("n_settings", [3, 2])
def test_a_mixed_target_gets_its_fidelity_and_its_overlap(n_settings):
    state, target = (random_density_matrix(2, seed=seed).data for seed in (1, 2))
    runs = qubit_runs({"rho": (state, n_settings)})
    result = quick(Dataset(runs, qubits=1, states={"rho": target}))
    fidelity, overlap = quantity(result), quantity(result, "target_overlap")
    expected = state_fidelity(DensityMatrix(state), DensityMatrix(target))
    assert fidelity.interval[0] < expected < fidelity.interval[1]
    assert overlap.interval[0] < np.trace(state @ target).real < overlap.interval[1]
    assert fidelity.identifiable == (n_settings == 3) == ("not-identifiable" not in codes(result))
    if fidelity.identifiable:
        assert fidelity.value == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("response", "zero"), [(FLIPS, 0.3), ("ideal", 0.3 * 0.97 + 0.7 * 0.1)])
def test_a_given_response_needs_no_references(response, zero):
    runs = qubit_runs({"rho": (np.diag([0.3, 0.7]), 3)})[2:]
    dataset = Dataset(runs, qubits=1, states={"rho": "0"})
    found = quantity(quick(dataset, response=response, n_resamples=20))
    assert found.value == pytest.approx(zero, abs=1e-5)
    assert found.bootstrap_basic[0] < zero < found.bootstrap_basic[1]


def test_a_state_is_fitted_when_nothing_is_asked_about_it():
    state = with_white_noise(random_vector(2, 1), 0.9)
    result = quick(Dataset(qubit_runs({"rho": (state, 3)}), qubits=1), n_resamples=10)
    assert result.states["rho"].quantities == {} and result.fit.p_value is not None
    assert result.states["rho"].density_matrix == pytest.approx(state, abs=1e-4)


def test_qubit_order_and_the_sign_of_phi():
    # Qubit 0 is (|0> + i|1>) / sqrt 2, which R(90°, 0) takes to |0>, and qubit 1 is |1>.
    runs = [
        Run("rho", rotate_deg=[[90, 0], [0, 0]], shots=[[0, 1]] * 500),
        Run("rho", rotate_deg=[[90, 180], [180, 0]], counts={"01": 500}),
    ]
    observables = {"y0": "IY", "z1": "ZI"}
    dataset = Dataset(runs, qubits=2, states={"rho": {"10": 1, "11": 1j}}, observables=observables)
    values = [q.value for q in quick(dataset, response="ideal").states["rho"].quantities.values()]
    assert values == pytest.approx([1, 1, -1], abs=1e-5)
