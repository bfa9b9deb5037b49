from dataclasses import replace

import numpy as np
import pytest
from qiskit.quantum_info import PTM, Choi, Operator, average_gate_fidelity
from scipy.linalg import expm

from benchmarks.gate_lab import (
    CX,
    GateLab,
    global_pulses,
    pauli,
    pauli_settings,
    random_gate,
    truth_tables,
)
from benchmarks.simulated import Photons
from qiskit_statemeas import Dataset, InputError, Result, plan
from qiskit_statemeas.inference.estimators.direct.joint import unknowns
from tests.inference.helpers import codes, pauli_lab, quick

ANGLES = {"ZI": 0.1, "XY": -0.06}
TWO = GateLab(random_gate(2, 0), 0.03, ANGLES, damping=0.04, shots=20_000, reference_shots=10**6)
ONE = GateLab(random_gate(1, 0), 0.05, {"X": 0.2}, damping=0.05, shots=5000)


def holds(quantity, truth, slack=0.5):
    """With some slack, since a test looks at many intervals."""
    (low, high), extra = quantity.interval, slack * np.ptp(quantity.interval)
    return low - extra <= truth <= high + extra


def fidelity(result, name="process_fidelity"):
    return result.gates["g"].quantities[name]


@pytest.fixture(scope="module")
def result():
    return quick(TWO.dataset(0))


def test_the_fidelities_and_the_parts_of_the_error(result):
    found, truth = result.gates["g"].quantities, TWO.process_fidelity()
    nearest = expm(-0.5j * sum(angle * pauli(p) for p, angle in ANGLES.items())) @ TWO.target
    best = TWO.process_fidelity(nearest)
    expected = {
        "process_fidelity": truth,
        "average_gate_fidelity": average_gate_fidelity(Choi(TWO.choi()), Operator(TWO.target)),
        "coherent_error": 0.8 * (best - truth),
        "incoherent_error": 0.8 * (1 - best),
    }
    assert list(found) == list(expected) and not result.warnings
    for name, value in expected.items():
        assert holds(found[name], value) and np.ptp(found[name].interval) < 0.008
    parts = found["coherent_error"].value + found["incoherent_error"].value
    assert parts == pytest.approx(1 - found["average_gate_fidelity"].value)
    assert found["process_fidelity"].uncorrected < truth - 0.08


def test_the_angles(result):
    for label, angle in result.gates["g"].angles.items():
        assert holds(angle, ANGLES.get(label, 0)) and np.ptp(angle.interval) < 0.015
    assert len(result.gates["g"].angles) == 15


def test_the_matrices(result):
    gate, truth = result.gates["g"], PTM(Choi(TWO.choi())).data.real
    assert Choi(gate.choi).is_cptp() and gate.determined.all()
    np.testing.assert_allclose(gate.ptm, PTM(Choi(gate.choi)).data.real, atol=1e-12)
    np.testing.assert_allclose(gate.choi, TWO.choi(), atol=0.02)
    scores = (gate.ptm_direct - truth)[1:] / gate.ptm_errors[1:]
    assert 0.85 < np.sqrt(np.mean(scores**2)) < 1.15


def test_a_saved_gate_is_whole(result, tmp_path):
    result.save(tmp_path / "gate.json")
    loaded = Result.load(tmp_path / "gate.json").gates["g"]
    assert loaded.angles["XY"].interval == result.gates["g"].angles["XY"].interval
    np.testing.assert_array_equal(loaded.ptm_direct, result.gates["g"].ptm_direct)


def test_few_reference_shots_are_in_the_errors():
    many, few = (quick(replace(ONE, reference_shots=n).dataset(0)) for n in (10**6, 200))
    assert np.ptp(fidelity(few).interval) > 2 * np.ptp(fidelity(many).interval)
    assert (few.gates["g"].ptm_errors[1:, 0] > 1.5 * many.gates["g"].ptm_errors[1:, 0]).all()


def test_inverting_by_sectors_agrees_with_solving_for_the_whole_gate(monkeypatch):
    dataset = replace(TWO, settings=pauli_settings(2, "01+-rl")[5:]).dataset(0)
    whole = fidelity(quick(dataset))
    monkeypatch.setattr(unknowns, "_MAX_WHOLE_GATE_UNKNOWNS", 0)
    by_sectors = fidelity(quick(dataset))
    assert by_sectors.value == pytest.approx(whole.value, abs=whole.standard_error)
    assert 1 <= by_sectors.standard_error / whole.standard_error < 1.3


@pytest.mark.parametrize("options", [{"method": "likelihood"}, {"solver": "alternating"}])
def test_the_fit_agrees_with_the_direct_estimate_inside_the_positive_maps(options):
    dataset = replace(ONE, white_noise=0.3).dataset(0)
    direct, found = fidelity(quick(dataset)), fidelity(quick(dataset, **options))
    assert found.fitted_value == pytest.approx(direct.value, abs=0.001)
    assert found.interval == pytest.approx(direct.interval, abs=0.004)


def test_two_truth_tables_give_hofmanns_bounds():
    """White noise of 8% gives each table the fidelity 0.94."""
    dataset = GateLab(CX, 0.08, settings=truth_tables(2)).dataset(0)
    found = plan(dataset, expected_fidelity=0.925).gates["g"].quantities
    assert found["process_fidelity"].bounds == pytest.approx((0.88, 0.94), abs=1e-4)
    assert found["average_gate_fidelity"].bounds == pytest.approx((0.904, 0.952), abs=1e-4)


def test_incomplete_settings_give_bounds_and_no_angles():
    lab = GateLab(np.eye(2), 0.1, settings=truth_tables(1), shots=50_000, reference_shots=10**6)
    result = quick(lab.dataset(0))
    gate, found = result.gates["g"], fidelity(result)
    assert found.bounds == pytest.approx((0.9, 0.95), abs=0.005) and holds(found, 0.925, 0)
    assert not gate.angles and "coherent_error" not in gate.quantities
    assert codes(result) == ["not-identifiable"]
    expected = np.diag([True, True, False, True])
    expected[0] = expected[[1, 3], 0] = True
    np.testing.assert_array_equal(gate.determined, expected)
    np.testing.assert_array_equal(np.isnan(gate.ptm_errors), ~expected)


def test_global_pulses_determine_the_symmetric_fidelity():
    target = expm(-0.25j * np.pi * pauli("XX"))
    lab = GateLab(target, settings=global_pulses(), photons=Photons([1, 26, 51]), shots=1)
    dataset = replace(lab, reference_shots=1).dataset(0)
    found = plan(dataset, expected_fidelity=0.9625).gates["g"].quantities
    # White noise keeps a symmetric state in its subspace with the chance 3/4.
    assert found["symmetric_fidelity"].bounds == pytest.approx([0.96 + 0.04 * 0.75 / 9] * 2)
    assert not found["process_fidelity"].identifiable
    assert "symmetric_fidelity" not in plan(dataset, target=CX).gates["g"].quantities


def test_leakage_per_gate():
    lab = replace(ONE, leak=0.1)
    found = quick(lab.dataset(0), leakage="own").gates["g"].quantities
    leakage, truth = 1 - np.trace(lab.choi()).real / 2, lab.process_fidelity()
    assert holds(found["leakage"], leakage, 0) and np.ptp(found["leakage"].interval) < 0.01
    assert holds(found["process_fidelity"], truth, 0)
    assert holds(found["average_gate_fidelity"], (2 * truth + 1 - leakage) / 3, 0)


@pytest.mark.parametrize(
    ("lab", "fault", "option"),
    [(TWO, "warm", "preparation_error"), (ONE, "stretch", "pulse_area_error")],
)
def test_the_systematic_range_reaches_the_truth(lab, fault, option):
    lab = replace(lab, shots=10**8, reference_shots=10**8, white_noise=0.2, **{fault: 0.03})
    found = fidelity(quick(lab.dataset(0), **{option: 0.03}))
    missed = lab.process_fidelity() - found.value
    assert abs(missed) > 5 * found.standard_error
    assert found.systematic[int(missed > 0)] == pytest.approx(missed, rel=0.2)


def test_with_a_given_response_warm_inputs_count_against_the_gate():
    lab = replace(ONE, shots=10**8, misread=(0, 0))
    probes = ([run for run in replace(lab, warm=w).runs(0) if run.gate] for w in (0, 0.01))
    datasets = [Dataset(runs, qubits=1, gates={"g": lab.target}) for runs in probes]
    cold, warm = (quick(dataset, response="ideal") for dataset in datasets)
    (assumption,) = [each for each in cold.assumptions if each.code == "initial-state"]
    moved = (fidelity(warm).value - fidelity(cold).value) / 10
    assert assumption.sensitivity["g"]["process_fidelity"] == pytest.approx(moved, rel=0.05)
    declared = quick(datasets[1], response="ideal", initial_excitation=0.01)
    assert fidelity(declared).value == pytest.approx(lab.process_fidelity(), abs=3e-4)


@pytest.mark.parametrize("method", ["auto", "likelihood"])
def test_a_state_and_a_gate_share_a_dataset(method):
    state = pauli_lab(1, shots=5000)
    runs = ONE.runs(0) + [run for run in state.runs(0) if run.prepare == "rho"]
    dataset = Dataset(runs, qubits=1, states={"rho": state.target}, gates={"g": ONE.target})
    difference = {"g": {"average_gate_fidelity": 1}, "rho": {"fidelity": -1}}
    result = quick(dataset, combinations={"d": difference}, measures=["purity"], method=method)
    assert holds(result.states["rho"].quantities["fidelity"], 0.9)
    assert holds(result.states["rho"].quantities["purity"], 0.82)
    assert holds(fidelity(result), ONE.process_fidelity())
    assert holds(result.combinations["d"], (2 * ONE.process_fidelity() + 1) / 3 - 0.9)


def test_a_gate_without_a_target_has_its_matrices():
    gate = quick(ONE.dataset(0, gates={"g": None})).gates["g"]
    assert not gate.quantities and not gate.angles
    np.testing.assert_allclose(gate.choi, ONE.choi(), atol=0.04)


def test_pure_noise_has_no_angles():
    assert not quick(replace(ONE, white_noise=1).dataset(0)).gates["g"].angles


def test_a_plan_forecasts_the_width():
    lab = replace(ONE, angles={}, damping=0, reference_shots=5000)
    expected = {"expected_fidelity": lab.process_fidelity(), "bit_errors": lab.misread}
    planned = plan(lab.dataset(0), shots=5000, progress=False, **expected)
    width = np.ptp(fidelity(quick(lab.dataset(0))).interval)
    assert planned.gates["g"].quantities["process_fidelity"].width == pytest.approx(width, rel=0.1)
    assert "gate g" in repr(planned)


@pytest.mark.parametrize(
    ("qubits", "options", "words"),
    [
        (3, {"leakage": "1"}, "the limit for a gate is 2 qubits"),
        (1, {"combinations": {"c": {"g": {"fidelity": 1}}}}, "only process_fidelity and average"),
        (1, {"state_space": "spin"}, "these runs probe only gates"),
    ],
)
def test_refusals(qubits, options, words):
    lab = GateLab(np.eye(2**qubits), settings=[("0" * qubits, "Z" * qubits)])
    with pytest.raises(InputError, match=words):
        quick(lab.dataset(0), **options)


@pytest.mark.parametrize(
    ("fault", "words"), [("warm", "start excited"), ("stretch", "area is off")]
)
def test_a_fault_that_strains_the_fit_is_named_and_costs_little_width(fault, words):
    lab = GateLab(random_gate(2, 0), 0.005, shots=5000, reference_shots=100_000, **{fault: 0.03})
    result = quick(replace(lab, settings=pauli_settings(2, "01+-rl")).dataset(0))
    (warning,), found = result.warnings, fidelity(result)
    assert words in warning.message and found.status == "widened"
    assert holds(found, lab.process_fidelity(), 0) and np.ptp(found.interval) < 0.02
