"""The fringe and the populations, against dense states that are rotated and read out by hand."""

from functools import reduce
from itertools import product

import numpy as np
import pytest

from qiskit_statemeas import Dataset, Run
from qiskit_statemeas.inference.findings import StateEstimate
from qiskit_statemeas.inference.summary.fringe import parity_fringe
from qiskit_statemeas.inference.summary.populations import measured_populations, with_fitted
from qiskit_statemeas.inference.summary.probes import Probes
from qiskit_statemeas.model.arrays import little_endian_kron
from qiskit_statemeas.model.rotations import Rotation
from tests.inference.helpers import quick

PAULI = {"Z": (0, 0), "X": (-90, 90), "Y": (90, 0)}


def random_state(qubits, seed=0):
    vector = np.random.default_rng(seed).normal(size=(2**qubits, 2)) @ [1, 1j]
    return np.outer(vector, vector.conj()) / np.vdot(vector, vector).real


def two_amplitudes(first, second, phase):
    vector = np.zeros(2 ** len(first), dtype=complex)
    vector[[int(first, 2), int(second, 2)]] = 0.6, 0.8 * np.exp(1j * phase)
    return np.outer(vector, vector.conj())


def rotation(degrees, state):
    return Rotation.from_angles(np.radians(degrees), len(state).bit_length() - 1)


def chances(state, degrees):
    unitary = rotation(degrees, state).matrix()
    return np.diag(unitary @ state @ unitary.conj().T).real.clip(0)


def parity(state, degrees, qubits=None):
    mask = len(state) - 1 if qubits is None else sum(1 << qubit for qubit in qubits)
    return chances(state, degrees) @ [(-1) ** (i & mask).bit_count() for i in range(len(state))]


def exact_probes(state, settings, detectors=None):
    """A perfect readout, and 10,000 shots a run that fall exactly as expected."""
    detectors = detectors or [[qubit] for qubit in range(len(state).bit_length() - 1)]
    ones = [
        [sum(index >> qubit & 1 for qubit in group) for index in range(len(state))]
        for group in detectors
    ]

    def shot_values(run, factors):
        values = np.prod([own[seen] for own, seen in zip(factors, ones, strict=True)], axis=0)
        return values, 10_000 * chances(state, settings[run])

    axes = {run: rotation(degrees, state).axes() for run, degrees in enumerate(settings)}
    return Probes(axes, detectors, [len(group) + 1 for group in detectors], shot_values)


def fitted(matrix=None, blocks=None):
    return StateEstimate(density_matrix=matrix, determined=None, spin_blocks=blocks, quantities={})


@pytest.mark.parametrize(
    ("setting", "qubits", "scanned"),
    [
        (lambda phi: (90, phi), [0, 1, 2], [0, 1, 2]),
        (lambda phi: [(90, 30), (90, phi), (-90, 90)], [0, 1, 2], [1]),
        (lambda phi: [(90, phi), (90, 10 - phi), (90, phi + 45)], [0, 1, 2], [0, 1, 2]),
        (lambda phi: [(90, phi), (0, 0), (90, phi)], [0, 2], [0, 2]),
    ],
    ids=["all alike", "one qubit", "opposite ways", "a spectator"],
)
def test_any_scan_is_found_and_follows_the_state(setting, qubits, scanned):
    state, phases = random_state(3), [40, -60, 0, 95, -20, 40]
    settings = [(0, 0), *map(setting, phases), [(90, 7), (90, 200), (90, 123)]]
    fringe = parity_fringe(exact_probes(state, settings), fitted(state), [])
    assert (fringe.qubits, fringe.scanned) == (qubits, scanned)
    np.testing.assert_allclose(np.degrees(fringe.phases), [-60, -20, 0, 40, 95], atol=1e-3)
    points = np.transpose([fringe.phases, fringe.parities])
    for phase, found in [*points, *fringe.curve[::9]]:
        assert found == pytest.approx(parity(state, setting(np.degrees(phase)), qubits), abs=1e-5)
    # The phase that was run twice has twice the shots.
    shots = 10_000 * np.array([1, 1, 1, 2, 1])
    np.testing.assert_allclose(fringe.errors, np.sqrt((1 - fringe.parities**2) / shots))


@pytest.mark.parametrize("qubits", [2, 3])
def test_pauli_settings_are_no_scan(qubits):
    settings = list(product(PAULI.values(), repeat=qubits))
    assert parity_fringe(exact_probes(random_state(qubits), settings), None, []) is None


@pytest.mark.parametrize(("phases", "determined"), [(5, True), (4, False)])
def test_the_curve_of_ions_on_one_counter_matches_the_dense_state(phases, determined):
    rng, singlet = np.random.default_rng(4), np.array([[0, 1, -1, 0]]) / np.sqrt(2)
    blocks, dense = [], 0
    for pairs, weight in enumerate([0.6, 0.3, 0.1]):
        ones = np.array([index.bit_count() for index in range(2 ** (4 - 2 * pairs))])
        dicke = np.array([ones == k for k in range(5 - 2 * pairs)], dtype=float)
        basis = reduce(np.kron, [singlet] * pairs, dicke / np.linalg.norm(dicke, axis=1)[:, None])
        vector = rng.normal(size=(len(basis), 2)) @ [1, 1j]
        blocks.append(weight * np.outer(vector, vector.conj()) / np.vdot(vector, vector))
        dense = dense + basis.T @ blocks[-1] @ basis
    # Half a turn further measures the same axis, so the last phase adds nothing.
    settings = [(180, 0), *((90, 180 * k / phases) for k in range(phases + 1))]
    probes = exact_probes(dense, settings, [[0, 1, 2, 3]])
    fringe = parity_fringe(probes, fitted(blocks=blocks), [])
    assert fringe.determined is determined
    for phase, found in fringe.curve[::7]:
        assert found == pytest.approx(parity(dense, (90, np.degrees(phase))), abs=1e-9)
    populations = with_fitted(measured_populations(probes, []), blocks)
    truth = np.bincount([index.bit_count() for index in range(16)], dense.diagonal().real)
    np.testing.assert_allclose([populations.values, populations.fitted], [truth, truth])


@pytest.mark.parametrize("bitstrings", [["000", "111"], ["010", "101"]])
def test_without_a_state_a_cosine_is_fitted(bitstrings):
    state = two_amplitudes(*bitstrings, 0.7)
    probes = exact_probes(state, [(90, 45 * k) for k in range(4)])
    fringe = parity_fringe(probes, None, bitstrings)
    assert (fringe.curve_kind, fringe.determined) == ("cosine", True)
    for phase, found in fringe.curve[::7]:
        assert found == pytest.approx(parity(state, (90, np.degrees(phase))), abs=1e-5)


def test_the_cosine_takes_an_offset_where_the_points_show_one():
    state = 0.7 * two_amplitudes("00", "11", 0.7) + 0.3 * two_amplitudes("01", "10", 0.2)
    fringe = parity_fringe(exact_probes(state, [(90, 30 * k) for k in range(5)]), None, [])
    for phase, found in fringe.curve[::7]:
        assert found == pytest.approx(parity(state, (90, np.degrees(phase))), abs=1e-5)


def test_phases_that_see_one_quadrature_leave_the_cosine_open():
    probes = exact_probes(two_amplitudes("000", "111", 0.7), [(90, 60 * k) for k in range(3)])
    assert not parity_fringe(probes, None, ["000", "111"]).determined


@pytest.mark.parametrize("turn", [0, 180])
def test_populations_are_labelled_by_qubit_whichever_detector_reads_it(turn):
    state = random_state(3)
    found = measured_populations(exact_probes(state, [(turn, 0)], [[2], [0], [1]]), [])
    assert found.labels == [f"{index:03b}" for index in range(8)]
    np.testing.assert_allclose(found.values, state.diagonal().real)


def test_of_many_qubits_only_the_targets_bitstrings_are_told_apart():
    state = random_state(5)
    probes = exact_probes(state, [(0, 0)], [[4], [0], [1], [3], [2]])
    found = measured_populations(probes, ["00011", "10110"])
    own = state.diagonal().real[[0b00011, 0b10110]]
    truth = np.array([*own, 1 - own.sum()])
    assert found.labels == ["00011", "10110", "other"]
    np.testing.assert_allclose(found.values, truth)
    np.testing.assert_allclose(found.errors, np.sqrt(truth * (1 - truth) / 10_000))


def test_an_analysis_undoes_the_readout_and_its_error_bars_fit_the_scatter():
    rng, state = np.random.default_rng(1), two_amplitudes("00", "11", 0.7)
    state = 0.9 * state + 0.1 * random_state(2)
    response = little_endian_kron(np.array([[[0.95, 0.05], [0.2, 0.8]], [[0.9, 0.1], [0, 1]]]))

    def run(prepare, rho, degrees, shots):
        drawn = rng.multinomial(shots, chances(rho, degrees) @ response)
        counts = {f"{index:02b}": int(number) for index, number in enumerate(drawn)}
        return Run(prepare, rotate_deg=degrees, counts=counts)

    runs = [run(f"{index:02b}", np.diag(np.eye(4)[index]), (0, 0), 10**6) for index in range(4)]
    runs += [run("rho", state, (90, phi), 1000) for phi in range(0, 360, 3)]
    runs.append(run("rho", state, (0, 0), 10**4))
    found = quick(Dataset(runs, qubits=2), target={"00": 3, "11": "4j"}).states["rho"]

    assert found.target.description == "0.6|00> + 0.8i|11>"
    fringe, populations = found.fringe, found.populations
    truth = [parity(state, (90, phi)) for phi in np.degrees(fringe.phases)]
    pulls = (fringe.parities - truth) / fringe.errors
    assert len(pulls) == 120 and abs(pulls.mean()) < 0.3 and 0.8 < pulls.std() < 1.2
    assert (np.abs(populations.values - state.diagonal().real) < 3.5 * populations.errors).all()
