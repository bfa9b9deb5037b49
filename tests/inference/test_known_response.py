"""A known response for each detector, and one that is rounded as printed."""

import numpy as np
import pytest

from qiskit_statemeas import Dataset, InputError, Result, Run, analyze, plan

QUICK = {"n_resamples": 0, "progress": False}


def flips(qubit):
    up, down = 0.01 + 0.01 * qubit, 0.12 - 0.01 * qubit
    return np.array([[1 - up, up], [down, 1 - down]])


def misread(responses, shots=20_000, seed=0):
    """70% of qubit 0 alone in |1> and 30% of no qubit, so that Z0 and the parity are -0.4."""
    rng = np.random.default_rng(seed)
    levels = np.zeros((shots, len(responses)), int)
    levels[:, 0] = rng.random(shots) < 0.7
    columns = [
        (rng.random((shots, 1)) > np.cumsum(response, axis=1)[column]).sum(axis=1)
        for response, column in zip(responses, levels.T, strict=True)
    ]
    return Dataset([Run("s", shots=np.column_stack(columns))], qubits=len(responses))


@pytest.mark.parametrize("qubits", [2, 9])
@pytest.mark.parametrize("first", [flips(0), [[0.9, 0.08, 0.02], [0.05, 0.25, 0.7]]])
def test_each_detector_is_corrected_by_its_own_matrix(qubits, first, tmp_path):
    response = [first, *map(flips, range(1, qubits))]
    observables = {"first": "I" * (qubits - 1) + "Z", "parity": "Z" * qubits}
    result = analyze(misread(response), observables=observables, response=response, **QUICK)
    for found in result.states["s"].quantities.values():
        assert abs(found.value + 0.4) < 3 * found.standard_error < 0.07
    result.save(tmp_path / "r.json")
    assert Result.load(tmp_path / "r.json").provenance.options["response"][1] == flips(1).tolist()


def test_a_list_gives_what_its_kronecker_product_does():
    dataset, values = misread([flips(0), flips(5)]), []
    product = np.kron(flips(5), flips(0))
    for response in ([flips(0), flips(5)], product, product.round(3)):
        result = analyze(dataset, observables={"z": "IZ"}, response=response, **QUICK)
        values.append(result.states["s"].quantities["z"].value)
    assert values[0] == pytest.approx(values[1], abs=1e-9)
    assert values[0] == pytest.approx(values[2], abs=2e-3)


@pytest.mark.parametrize("qubits", [2, 8])
def test_a_plan_takes_the_list_as_its_readout(qubits, tmp_path):
    response = [flips(qubit).tolist() for qubit in range(qubits)]
    (tmp_path / "m.toml").write_text(
        f'qubits = {qubits}\nstates.s.target = "{"0" * qubits}"\nanalysis.response = {response}\n'
        '[[runs]]\nprepare = "s"\n'
    )
    assert "a response matrix for each detector" in str(plan(tmp_path / "m.toml", shots=100))


@pytest.mark.parametrize("qubits", [2, 7])
@pytest.mark.parametrize(
    "first, cause",
    [
        ([], r"has \d matrices, but there are"),
        ([[[0.98, 0.03], [0.02, 0.97]]], "detector 0 must sum to 1.*transpose"),
        ([[[0.9, 0.2], [0.1, 0.9]]], "detector 0 must sum to 1"),
        ([np.eye(3)], "detector 0 has 3 rows"),
    ],
)
def test_a_list_that_does_not_suit(qubits, first, cause):
    dataset = misread([flips(0)] * qubits, shots=50)
    with pytest.raises(InputError, match=cause):
        analyze(dataset, response=[*first, *[flips(0)] * (qubits - 1)], **QUICK)
