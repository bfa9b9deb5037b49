import tracemalloc

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

from benchmarks.simulated import Lab, Photons, ghz, ghz_ions, random_vector, with_white_noise
from qiskit_statemeas import InputError
from tests.inference.helpers import answered, best_fit, bounder, prepared, quantity, quick, score


def lopsided_lab(ions):
    """A state that is not symmetric, asked about things that are."""
    vector = ghz(ions, 0.7) + 0.6 * random_vector(2**ions, 1)
    state = with_white_noise(vector / np.linalg.norm(vector), 0.8)
    w = (np.bitwise_count(np.arange(2**ions)) == 1) / np.sqrt(ions)
    readout = Photons(1 + 25 * np.arange(ions + 1))
    return Lab(state, [list(range(ions))], readout, 1000, ghz(ions, 0.7), {"w": np.outer(w, w)})


@pytest.mark.parametrize("ions", [2, 3, 4, 5])
def test_spin_and_dense_space_agree_on_a_state_that_is_not_symmetric(ions):
    dataset = lopsided_lab(ions).dataset(0)
    response = "free" if ions < 4 else "fluorescence"
    options = {"response": response, "bins": ions + 1, "method": "likelihood", "progress": False}
    found = [
        answered(dataset, ions > 2, state_space=space, **options) for space in ("auto", "dense")
    ]
    spin, dense = (answers.respondent.fitted for answers in found)
    assert spin.layout.space.name == "spin"
    assert score(spin, spin.fit) == pytest.approx(score(dense, dense.fit), abs=1e-4)
    pairs = zip(*(answers.quantities.values() for answers in found), strict=True)
    for (ours, theirs), identifiable in zip(pairs, [ions > 2, ions == 2], strict=True):
        assert ours.identifiable == theirs.identifiable == identifiable
        assert ours.bounds == pytest.approx(theirs.bounds, abs=2e-4)
        assert ours.interval == pytest.approx(theirs.interval, abs=2e-4)


def test_eight_ions_get_the_fluorescence_response_and_say_why():
    result = quick(ghz_ions(8, 0), n_resamples=10)
    assert (result.fit.state_space, result.response.model) == ("spin", "fluorescence")
    assert "condition number" in result.response.reason
    (found,) = result.response.parameters
    assert found["counts_per_ion"] == pytest.approx(30, abs=0.3) and found["bright_state"] == 0
    assert quantity(result).interval[0] < 0.9 < quantity(result).interval[1]
    assert quantity(result).value == pytest.approx(0.9, abs=0.02)
    assert result.fit.p_value > 0.1


def test_symmetric_questions_of_sixteen_ions_need_no_full_matrix():
    ions = 16
    along_z = SparsePauliOp.from_sparse_list([("Z", [qubit], 1) for qubit in range(ions)], ions)
    dicke = np.bitwise_count(np.arange(2**ions)) == ions // 2
    observables = {"parity": "X" * ions, "z2": (along_z @ along_z).simplify(), "dicke": 1.0 * dicke}
    tracemalloc.start()
    analysis = prepared(ghz_ions(ions, 0, shots=20_000).asking(observables=observables))
    values = bounder(analysis).values(best_fit(analysis))[0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    expected = [0.9, 0.9, 0.9 * ions**2 + 0.1 * ions, 0]
    assert values == pytest.approx(expected, rel=0.015, abs=0.01)
    assert peak < 300e6


def test_a_question_that_is_not_symmetric_uses_the_dense_space_while_that_fits():
    def asking_about_one_ion(ions):
        return ghz_ions(ions, 0).asking(observables={"z0": "I" * (ions - 1) + "Z"})

    assert prepared(asking_about_one_ion(4)).layout.space.name == "dense"
    with pytest.raises(InputError, match=r"observable 'z0' is not symmetric.*6 qubits"):
        prepared(asking_about_one_ion(12))


def test_pumping_is_fitted_with_the_state():
    readout = Photons([1, 21, 41, 61], pumping=(0.1, 0.03))
    lab = Lab(with_white_noise(ghz(3), 0.9), [[0, 1, 2]], readout, 30_000, ghz(3))
    analysis = prepared(lab.dataset(0), response="fluorescence")
    fit = best_fit(analysis)
    (found,) = analysis.model.response.describe(fit.parameters[0])
    assert list(found.values()) == pytest.approx([1, 20, 0.1, 0.03, 0], rel=0.08)
    assert bounder(analysis).values(fit)[0, 0] == pytest.approx(0.9, abs=0.01)
