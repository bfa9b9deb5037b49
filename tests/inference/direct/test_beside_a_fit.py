from itertools import product

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

from benchmarks.qubit_labs import Tomography
from benchmarks.simulated import Bits, Lab, Photons, ghz, paper_example, random_vector
from qiskit_statemeas.inference.estimators.direct.joint import unknowns
from qiskit_statemeas.model.operators import as_state, stabilizers_of
from tests.inference.direct.dense_lab import (
    dataset_of,
    fidelity_of,
    kron,
    messy,
    scan,
    unequal_readout,
)
from tests.inference.helpers import codes, first_answer, quantity, quick

TARGET = random_vector(8, 3)
STATE = messy(TARGET)
PAULIS = ["".join(letters) for letters in product("XYZ", repeat=3)]


def estimate(dataset, **options):
    return first_answer(dataset, **{"method": "direct"} | options)


def plain_inversion(dataset, readout):
    """Every Pauli from all the settings that measure it, with these detectors undone."""
    undo, value = np.linalg.inv(kron(readout)), 0
    for label, weight in SparsePauliOp.from_operator(np.outer(TARGET, TARGET.conj())).to_list():
        signs = kron([np.array([1, 1 if letter == "I" else -1]) for letter in label[::-1]])
        tables = [
            np.array([run.counts.get(f"{index:03b}", 0) for index in range(8)])
            for run in dataset.runs[2:]
            if all(letter in ("I", own) for letter, own in zip(label, run.basis, strict=True))
        ]
        value += weight.real * np.sum(tables, axis=0) @ undo @ signs / np.sum(tables)
    return value


@pytest.mark.parametrize("by_setting", [False, True])
def test_exact_counts_give_the_truth(by_setting, monkeypatch):
    if by_setting:
        monkeypatch.setattr(unknowns, "_MAX_WHOLE_STATE_ENTRIES", 0)
    tilted = [np.random.default_rng(seed).uniform(0, 3, (3, 2)) for seed in range(40)]
    for rotations in (PAULIS, tilted):
        dataset = dataset_of(STATE, rotations, [[1], [2], [0]], shots=10**7).asking(TARGET)
        assert estimate(dataset).value == pytest.approx(fidelity_of(STATE, TARGET), abs=1e-5)


def test_setting_by_setting_it_is_plain_linear_inversion(monkeypatch):
    monkeypatch.setattr(unknowns, "_MAX_WHOLE_STATE_ENTRIES", 0)
    dataset = dataset_of(STATE, PAULIS, shots=500, seed=1).asking(TARGET)
    found = estimate(dataset, response=kron(unequal_readout(3)))
    assert found.value == pytest.approx(plain_inversion(dataset, unequal_readout(3)), abs=1e-9)
    assert found.uncorrected == pytest.approx(plain_inversion(dataset, [np.eye(2)] * 3), abs=1e-9)


@pytest.mark.parametrize("readout", [Bits((0.03, 0.08)), Photons([1, 8])])
def test_the_standard_error_is_the_spread_over_data_sets(readout):
    target = random_vector(4, 1)
    lab = Lab(messy(target, 0.6), [[0], [1]], readout, 300, target, pauli=True)
    found = [estimate(lab.dataset(seed), solver="alternating") for seed in range(25)]
    scores = [(own.value - lab.truth()["fidelity"]) / own.standard_error for own in found]
    assert abs(np.mean(scores)) < 0.6 and 0.7 < np.std(scores) < 1.3


def test_the_value_for_four_qubits_is_not_pulled_down():
    lab = Tomography(4, "ghz", "white", shots=300)
    result = quick(lab.dataset(0))
    found = quantity(result)
    assert found.method == "direct" and found.interval[0] < 0.95 < found.interval[1]
    assert found.uncorrected < found.fitted_value < found.value - 0.02
    assert found.bounds == (found.value, found.value) and not codes(result)


def test_the_design_chooses_the_method():
    def method(dataset, **options):
        return quantity(quick(dataset, **options)).method

    two = Tomography(2, "random", "white", shots=200).dataset(0)
    assert method(two) == "direct" and method(two, method="likelihood") == "likelihood"
    dead = Tomography(2, "random", "white", shots=200, errors=(0.49, 0.49)).dataset(0)
    assert method(dead) == "likelihood"
    one = Tomography(1, "random", "white").dataset(0)
    assert method(one) == "likelihood"
    ions = paper_example(shots=500).dataset(0)
    assert method(ions) == "likelihood" and method(ions, method="direct") == "direct"
    both_ways = [[(theta, 0)] for theta in (0, np.pi)]
    leaky = dataset_of(np.diag([0.9, 0.1]), both_ways, shots=500, seed=0)
    assert "not-direct" in codes(quick(leaky, target="0", method="direct", leakage="1"))
    too_few = dataset_of(messy(ghz(2)), ["ZZ", "XX"], shots=200, seed=0).asking(ghz(2))
    assert method(too_few, method="direct") == "likelihood"


def test_drawn_stabilisers_beside_a_fit():
    target, state = ghz(4, np.pi / 2), messy(ghz(4, np.pi / 2))
    group = stabilizers_of(as_state(target, 16))
    labels = [group.product(bits) for bits in product((0, 1), repeat=4)][5:13]
    dataset = dataset_of(state, [{"drawn": label} for label in labels], shots=2000, seed=0)
    found = estimate(dataset.asking(target), method="auto", solver="alternating")
    assert found.identifiable and found.interval[0] < fidelity_of(state, target) < found.interval[1]


def test_warm_qubits_are_corrected_or_show_as_a_poor_fit():
    pure = np.outer(TARGET, TARGET.conj())
    excited = [0.01, 0.03, 0.005]
    dataset = dataset_of(pure * 0.98 + STATE * 0.02, PAULIS, shots=10**5, excited=excited)
    result = quick(dataset, target=TARGET)
    assert quantity(result).value == 1 and ("poor-fit", "fidelity") in [
        (warning.code, warning.quantity) for warning in result.warnings
    ]
    found = estimate(dataset.asking(TARGET), initial_excitation=excited)
    assert found.value == pytest.approx(0.98 + 0.02 * fidelity_of(STATE, TARGET), abs=2e-4)


def test_the_systematic_range_reaches_the_truth():
    dataset = dataset_of(STATE, PAULIS, shots=10**6, excited=0.01).asking(TARGET)
    found = estimate(dataset, preparation_error=0.01)
    assert found.systematic == pytest.approx(
        (fidelity_of(STATE, TARGET) - found.value, 0), abs=1e-4
    )

    state, rotations = messy(ghz(3)), ["ZZZ", *scan(3, np.pi * np.arange(4) / 4)]
    for stretch in ([1.04, 0.96, 1.04], 1.04, 0.96):
        dataset = dataset_of(state, rotations, shots=10**6, stretch=stretch).asking(ghz(3))
        found = estimate(dataset, pulse_area_error=0.04)
        down, up = found.systematic
        assert -0.1 < down < fidelity_of(state, ghz(3)) - found.value < up < 0.1
