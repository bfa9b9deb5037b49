"""Plans for more separately read qubits than a density matrix holds."""

import json
from itertools import pairwise

import numpy as np
import pytest
from qiskit.quantum_info import StabilizerState, random_clifford
from scipy.stats import chisquare

from benchmarks.simulated import random_vector
from qiskit_statemeas import InputError, Run, plan
from qiskit_statemeas.inference.options import Options
from qiskit_statemeas.inference.questions import Pair
from qiskit_statemeas.model.design import Design
from qiskit_statemeas.model.operators import (
    Matrix,
    PauliSum,
    ProductState,
    as_state,
    stabilizers_of,
)
from qiskit_statemeas.model.rotations import Rotation
from qiskit_statemeas.model.settings import default_references
from qiskit_statemeas.planning.determination import is_determined
from qiskit_statemeas.planning.expected import Expected
from qiskit_statemeas.planning.forecast import bitstrings, datasets, widths
from qiskit_statemeas.planning.overlaps import expectation
from qiskit_statemeas.planning.target_settings import target_probes

SIGMAS = 3.92
SMALL_STATES = {
    "table": as_state({"0110": 0.5, "1011": "0.3-0.6j", "1111": "-0.4j"}, 16),
    "product": ProductState(np.array([random_vector(2, seed) for seed in range(4)])),
    "stabilizers": stabilizers_of(as_state(StabilizerState(random_clifford(4, seed=5)), 16)),
    "mixed": Matrix(np.diag(np.arange(16) / 120).astype(complex)),
}


@pytest.fixture(autouse=True)
def few_simulations(monkeypatch):
    monkeypatch.setattr(widths, "_MIN_SIMULATIONS", 2)
    monkeypatch.setattr(widths, "_MAX_SIMULATIONS", 2)
    monkeypatch.setattr(datasets, "_MAX_READINGS", 2_000_000)


def ghz(qubits):
    return {"0" * qubits: 1, "1" * qubits: 1}


def cluster(qubits):
    return {
        "stabilizers": [("I" * q + "ZXZ" + "I" * (qubits - 1 - q))[1:-1] for q in range(qubits)]
    }


def planned(qubits, target, probes=None, **arguments):
    """By default with the target's own settings."""
    detectors = [[qubit] for qubit in range(qubits)]
    if probes is None:
        asked = Design([Run("s")], qubits=qubits, states={"s": target}).operators("s")
        probes = target_probes("s", asked, detectors, measures=arguments.get("measures"))
    runs = [*default_references(detectors), *probes]
    found = plan(runs, qubits=qubits, states={"s": target}, progress=False, **arguments)
    return found, found.states["s"].quantities


@pytest.mark.parametrize("kind", SMALL_STATES)
@pytest.mark.parametrize("as_if_large", [False, True])
def test_drawn_bits_follow_the_full_density_matrix(kind, as_if_large, monkeypatch):
    state, rng = SMALL_STATES[kind], np.random.default_rng(1)
    if as_if_large and kind != "mixed":
        monkeypatch.setattr(bitstrings, "_MAX_VECTOR_QUBITS", 0)
    for _ in range(12):
        angles = rng.integers(4, size=(4, 2)) * np.pi / 2
        if kind != "stabilizers":
            angles[:2] = rng.uniform(0, 6, (2, 2))
        rotation = Rotation.from_angles(angles, 4)
        chances = np.diag(rotation.matrix() @ state.matrix() @ rotation.matrix().conj().T).real
        bits = bitstrings.draw_bits(state, rotation, 4000, rng)
        counts, possible = np.bincount(bits @ 2 ** np.arange(4), minlength=16), chances > 1e-12
        assert not counts[~possible].any()
        common = 4000 * chances > 5
        if common.sum() > 1:
            means = chances[common] / chances[common].sum() * counts[common].sum()
            assert chisquare(counts[common], means).pvalue > 1e-4


@pytest.mark.parametrize("kind", SMALL_STATES)
def test_sparse_expectation_values_are_those_of_the_matrices(kind):
    state = SMALL_STATES[kind]
    matrix = 0.7 * state.matrix() + 0.3 * np.eye(16) / 16
    generator = SMALL_STATES["stabilizers"].generators[1].lstrip("-")
    operators = [PauliSum({"YXIY": 0.4, "IIII": 1, "ZIZZ": -2, "YIIX": 1, generator: 3}), state]
    if kind != "stabilizers":
        pair = Pair((6, 11), np.array([[0.2, 1 - 2j], [1 + 2j, -1]]), 16)
        operators += [pair, SMALL_STATES["table"], SMALL_STATES["product"]]
    for operator in operators:
        found = expectation(Expected(state, "", noise=0.3), operator, 4)
        assert found == pytest.approx(np.trace(operator.matrix() @ matrix).real)


def test_the_width_of_a_ghz_fidelity_is_that_of_binomial_noise():
    # Half the populations, from 15 runs, plus half the mean of 30 parities.
    variance = (0.7 * 0.3 / 15 + (1 - 0.7**2) / 30) / 4
    target = {"01" * 15: 1, "10" * 15: "0.6+0.8j"}
    found, quantities = planned(
        30, target, shots=500, width=0.002, expected_fidelity=0.7, response="ideal"
    )
    fidelity = quantities["fidelity"]
    assert (fidelity.identifiable, fidelity.method) == (True, "direct")
    assert fidelity.value == pytest.approx(0.7)
    assert fidelity.width == pytest.approx(SIGMAS * np.sqrt(variance / 500), rel=0.05)
    assert fidelity.shots_needed == pytest.approx(variance * (SIGMAS / 0.002) ** 2, rel=0.1)
    assert [warning.code for warning in found.warnings] == ["extrapolated"]


@pytest.mark.parametrize(
    "readout",
    [
        {"bit_errors": [(0.05, 0.15)] + [(0.3, 0.2)] * 9},
        {"readout_matrix": [[0.95, 0.05], [0.15, 0.85]]},
        {"mean_counts": [0.001, 2], "bright_state": 1},
    ],
)
def test_the_width_holds_the_readout_and_its_calibration(readout):
    up, down = (0.001, np.exp(-2)) if "mean_counts" in readout else (0.05, 0.15)
    zero = 0.64 * (1 - up) + 0.36 * down
    spread = zero * (1 - zero) + 0.64**2 * up * (1 - up) + 0.36**2 * down * (1 - down)
    found = plan(
        [Run("0" * 10), Run("1" * 10), Run("s")],
        qubits=10,
        observables={"z": "IIIIIIIIIZ"},
        expected_state={"product": [[0.8, 0.6]] + [[1, 0]] * 9},
        shots=5000,
        **readout,
    )
    z = found.states["s"].quantities["z"]
    assert z.value == pytest.approx(0.28)
    assert z.width == pytest.approx(SIGMAS * 2 / (1 - up - down) * np.sqrt(spread / 5000), rel=0.05)


def test_two_settings_give_bounds_and_the_plan_says_what_closes_them():
    probes = [Run("s"), Run("s", basis="X")]
    found, quantities = planned(100, ghz(100), probes, expected_fidelity=0.8)
    fidelity = quantities["fidelity"]
    # P - (1 - X) / 2 and P, where the population P and the parity X are both 0.8.
    assert not fidelity.identifiable and fidelity.bounds == pytest.approx((0.7, 0.8), abs=0.015)
    assert len(fidelity.extra_rotations) == 99 and fidelity.collective_suffices
    probes += [Run("s", rotate=angles) for angles in fidelity.extra_rotations]
    assert planned(100, ghz(100), probes)[1]["fidelity"].identifiable
    lines = str(found).splitlines()
    assert len(lines) < 20 and max(map(len, lines)) <= 100


def test_a_stabiliser_state_is_closed_by_a_draw_and_not_by_the_same_settings_picked_by_hand():
    found, quantities = planned(
        20, cluster(20), [Run("s", basis=b) for b in ("XZ" * 10, "ZX" * 10)]
    )
    drawn = quantities["fidelity"].extra_drawn
    assert quantities["fidelity"].extra_rotations is None and "drawn at random" in str(found)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))
    for key, determined in (("drawn", True), ("basis", False)):
        labels = drawn if determined else [label.lstrip("-").replace("I", "Z") for label in drawn]
        runs = [Run("s", **{key: label}) for label in labels]
        design = Design(runs, qubits=20, states={"s": cluster(20)})
        assert is_determined(design, Options(response="ideal"), "s") == determined


def test_more_shots_do_not_undo_the_luck_of_a_draw():
    found, quantities = planned(14, cluster(14), width=1e-3, expected_fidelity=0.5, bit_errors=0.01)
    assert quantities["fidelity"].reachable is False
    assert [warning.code for warning in found.warnings] == ["unreachable", "drawn"]
    assert "the draw of the stabilisers" in found.warnings[0].message
    # Means of 1 and 0 in equal numbers, of which 100 are drawn.
    assert f"a width of {SIGMAS * 0.5 / 10:.1f}," in found.warnings[1].message


def test_only_the_missing_pauli_terms_are_suggested():
    terms = {"I" * q + 2 * p + "I" * (48 - q): 1 for q in range(49) for p in "XZ"}
    quantities = planned(50, None, [Run("s")], observables={"energy": terms})[1]
    assert np.degrees(quantities["energy"].extra_rotations).tolist() == [[-90, 90]]


def test_a_w_state_gets_two_settings_for_each_pair():
    target = {f"{1 << qubit:09b}": np.exp(0.3j * qubit) for qubit in range(9)}
    found, quantities = planned(9, target)
    assert quantities["fidelity"].identifiable and found.n_runs == 10 + 1 + 9 * 8


def test_the_contrast_needs_a_phase_more_than_the_fidelity():
    target, measures = {"0" * 30: 1, "1" * 30: "1j"}, ["population", "contrast", "phase"]
    own = target_probes("s", {"fidelity": as_state(target, 2**30)}, [[q] for q in range(30)])
    quantities = planned(30, target, own, measures=measures)[1]
    assert [own.identifiable for own in quantities.values()] == [True, True, False, False]
    quantities = planned(30, target, measures=measures, expected_fidelity=0.9)[1]
    assert all(own.identifiable for own in quantities.values())
    assert [own.value for own in quantities.values()] == pytest.approx([0.9, 0.9, 0.9, np.pi / 2])


def test_the_errors_of_many_qubits_are_summed_up():
    errors = [(low, high) for low, high in pairwise(np.linspace(0.01, 0.02, 101))]
    found = planned(100, "0" * 100, bit_errors=errors)[0]
    assert found.readout == "bit errors 0.01 to 0.0199, 0.0101 to 0.02"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"leakage": "0"}, "only a fit models `leakage`"),
        ({"measures": ["purity"]}, "measure 'purity': it needs the full density matrix"),
        ({"method": "likelihood"}, "no likelihood"),
        ({"readout_matrix": np.eye(4)}, "that of each detector"),
    ],
)
def test_what_cannot_be_done_at_this_size_is_refused_by_name(arguments, message):
    with pytest.raises(InputError, match=message):
        planned(40, ghz(40), [Run("s")], **arguments)
