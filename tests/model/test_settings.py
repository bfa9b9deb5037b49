from itertools import combinations, product
from math import comb, pi

import numpy as np
import pytest
from qiskit.circuit.library import RGate
from qiskit.quantum_info import Operator, Pauli

from qiskit_statemeas import InputError
from qiskit_statemeas.model.design import Design, Setting
from qiskit_statemeas.model.settings import (
    collective_probes,
    collective_references,
    default_reference_repeats,
    default_references,
    pauli_angles,
    pauli_probes,
)


def one_detector(qubits):
    return [list(range(qubits))]


def unitary(pairs):
    total = np.eye(1)
    for theta, phi in pairs:
        total = np.kron(Operator(RGate(theta, phi)).data, total)
    return total


def populations(setting, detectors):
    """A reference's hidden-outcome probabilities, summed over all bitstrings."""
    qubits = sum(map(len, detectors))
    pairs = [setting.rotate or (0, 0)] * qubits
    probabilities = np.abs(unitary(pairs)[:, int(setting.prepare or "0", 2)]) ** 2
    table = np.zeros([len(group) + 1 for group in detectors])
    for index, probability in enumerate(probabilities):
        table[tuple(sum(index >> q & 1 for q in group) for group in detectors)] += probability
    return table


def distance_from_span(probes, qubits, phase):
    """How far a GHZ projector is from the span of one counter's measurement operators."""
    ones = np.array([index.bit_count() for index in range(2**qubits)])
    operators = []
    for probe, count in product(probes, range(qubits + 1)):
        rows = unitary([probe.rotate] * qubits)[ones == count]
        operators.append((rows.conj().T @ rows).ravel())
    ghz = np.zeros(2**qubits, complex)
    ghz[[0, -1]] = np.array([1, np.exp(1j * phase)]) / np.sqrt(2)
    span, projector = np.array(operators).T, np.outer(ghz, ghz.conj()).ravel()
    return np.linalg.norm(span @ np.linalg.lstsq(span, projector)[0] - projector)


def test_two_ions_on_one_detector_get_the_papers_rotations():
    paper = [(0, 0), (pi / 2, 0), (pi, 0), (pi / 2, pi / 2)]
    assert [s.rotate for s in default_references([[0, 1]])] == paper
    probes = collective_probes("bell", [[0, 1]])
    assert [s.rotate for s in probes] == paper
    assert distance_from_span(probes, 2, 0) < 1e-10
    assert distance_from_span(probes, 2, pi / 2) > 0.1


@pytest.mark.parametrize("qubits", [1, 3, 4, 5, 6, 7])
@pytest.mark.parametrize("phase", [0, 0.7])
def test_collective_probes_determine_a_ghz_fidelity(qubits, phase):
    probes = collective_probes("ghz", one_detector(qubits))
    assert distance_from_span(probes, qubits, phase) < 1e-9


def test_one_phase_fewer_would_not():
    assert distance_from_span(collective_probes("ghz", one_detector(3))[:-1], 3, 0.7) > 0.01


@pytest.mark.parametrize("qubits", [1, 2, 3, 8, 13, 24])
def test_references_on_one_detector_have_full_rank(qubits):
    flips = [np.sin(s.rotate[0] / 2) ** 2 for s in default_references(one_detector(qubits))]
    ks = range(qubits + 1)
    matrix = [[comb(qubits, k) * p**k * (1 - p) ** (qubits - k) for k in ks] for p in flips]
    assert np.linalg.matrix_rank(matrix) == qubits + 1


@pytest.mark.parametrize(
    "detectors", [[[0], [1]], [[2, 0], [1]], [[0, 3], [1, 2]], [[0], [1], [2], [3]]]
)
def test_a_few_detectors_get_one_reference_per_outcome(detectors):
    matrix = np.array([populations(s, detectors).ravel() for s in default_references(detectors)])
    assert matrix.shape[0] == matrix.shape[1] == np.linalg.matrix_rank(matrix)


def test_many_detectors_get_few_references_that_determine_each():
    detectors = [[0, 1, 2], [3], [4, 5]]
    references = default_references(detectors)
    assert len(references) == 8
    tables = np.array([populations(s, detectors) for s in references])
    for axis, group in enumerate(detectors):
        marginal = tables.sum(axis=tuple({1, 2, 3} - {axis + 1}))
        assert np.linalg.matrix_rank(marginal) == len(group) + 1


@pytest.mark.parametrize(("qubits", "number"), [(5, 8), (8, 8), (33, 14), (156, 18)])
def test_few_references_show_every_pair_of_qubits_in_all_four_states(qubits, number):
    references = default_references([[qubit] for qubit in range(qubits)])
    columns = list(zip(*(reference.prepare for reference in references), strict=True))
    assert len(references) == number and len(columns) == qubits
    assert all(len(set(zip(*pair, strict=True))) == 4 for pair in combinations(columns, 2))
    assert all(column.count("1") == number / 2 for column in columns)


@pytest.mark.parametrize(("qubits", "probes", "repeats"), [(2, 9, 1), (3, 27, 5), (100, 150, 11)])
def test_repeated_references_at_most_double_the_shots(qubits, probes, repeats):
    references = default_references([[qubit] for qubit in range(qubits)])
    design = Design([*references, *[Setting("rho")] * probes], qubits=qubits)
    assert default_reference_repeats(design) == repeats
    assert repeats * len(references) + probes <= 2 * len(design.settings)


def test_collective_references_address_no_single_qubit():
    references = collective_references([[0], [1]])
    assert [(s.prepare, s.rotate) for s in references] == [(None, (0, 0)), (None, (pi, 0))]


def test_pauli_settings_measure_their_label():
    probes = pauli_probes("state", 2)
    assert len({probe.name for probe in probes}) == 9
    for probe in probes:
        u = unitary(probe.rotate)
        for z, letters in (("IZ", "I" + probe.name[1]), ("ZI", probe.name[0] + "I")):
            measured = u.conj().T @ Pauli(z).to_matrix() @ u
            np.testing.assert_allclose(measured, Pauli(letters).to_matrix(), atol=1e-12)


def test_bad_pauli_settings_are_refused():
    with pytest.raises(InputError, match="3,486,784,401 Pauli settings"):
        pauli_probes("state", 20)
    with pytest.raises(InputError, match="2 letters"):
        pauli_angles("XI", 2)
