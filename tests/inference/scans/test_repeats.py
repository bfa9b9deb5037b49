from dataclasses import replace

import numpy as np
import pytest
from qiskit.quantum_info import PTM, Choi, SuperOp

from benchmarks.repeated_lab import BASES, CZ, INPUTS, SX, RepeatedLab, pauli
from benchmarks.repeats import SANDIA, pulse
from benchmarks.simulated import unitary_of
from qiskit_statemeas import Dataset, InputError, Result, Run, analyze_file
from qiskit_statemeas.inference.estimators.repeated.aliases import farthest_alias
from qiskit_statemeas.inference.estimators.repeated.form import GateForm
from qiskit_statemeas.inference.options import Options
from qiskit_statemeas.inference.pipeline import check_analysable
from qiskit_statemeas.inference.questions.repeats import amplified_sums
from tests.inference.helpers import codes, quick

PULSE = RepeatedLab(SX, 1e-3, (1, 8, 64, 256), {"X": 0.02, "Z": 0.03}, damping=1e-3, shots=2000)


def near(quantity, truth):
    return abs(quantity.value - truth) < 3.5 * quantity.standard_error


def messages(result):
    return " ".join(warning.message for warning in result.warnings)


def runs_of(lab, seed=0, **keys):
    pairs = zip(lab.settings(), lab.counts(seed), strict=True)
    return [
        Run(label, gate="g", repeats=repeats, basis=basis, counts=counts, **keys)
        for (repeats, label, basis), counts in pairs
    ]


def test_a_pulse_gives_its_error_its_parts_and_its_matrix():
    result = quick(PULSE.dataset(1))
    gate = Result.from_dict(result.to_dict()).gates["g"]
    found = gate.quantities
    assert near(found["error_per_gate"], PULSE.error_per_gate()) and not result.warnings
    # White noise p costs p / 2, decay gamma costs gamma / 3, and an angle x costs x^2 / 6.
    assert near(found["incoherent_error"], 1e-3 / 2 + 1e-3 / 3)
    assert found["coherent_error"].value == pytest.approx(0.0204**2 / 6, rel=0.03)
    assert near(gate.angles["Z"], 0.03) and list(gate.amplified) == ["X"]
    assert gate.amplified["X"].standard_error < gate.angles["Z"].standard_error / 50
    # Qiskit stacks columns, and the lab stacks rows.
    truth = PTM(SuperOp(PULSE.channel().conj())).data.real
    assert (abs(gate.ptm_direct - truth) <= 4 * gate.ptm_errors + 1e-12).all()
    assert near(found["process_fidelity"], np.vdot(GateForm(SX).target, truth) / 4)
    assert Choi(gate.choi).is_cptp() and gate.repeats == [1, 8, 64, 256]


def test_a_hundred_thousand_repeats_of_warm_qubits_avoid_false_maxima():
    lab = replace(pulse(3e-6), warm=0.03, angles={"X": 1.3e-3})
    gate = quick(lab.dataset(0)).gates["g"]
    assert gate.repeats[-1] == 100_000 and near(gate.amplified["X"], 1.3e-3)
    error = gate.quantities["error_per_gate"]
    assert near(error, lab.error_per_gate()) and error.standard_error < 2e-7


def test_two_qubits_with_a_target_that_is_no_clifford_gate():
    target = unitary_of([(0.7, 0.3), (0, 0)], 2) @ CZ
    lab = RepeatedLab(target, 4e-3, (1, 12), {"ZX": 0.03}, damping=3e-3, shots=1000)
    gate = quick(lab.dataset(0)).gates["g"]
    assert near(gate.quantities["error_per_gate"], lab.error_per_gate())
    assert near(gate.angles["ZX"], 0.03) and near(gate.angles["XZ"], 0)


def test_the_amplified_sums_commute_with_the_target():
    sums = amplified_sums(CZ)
    assert len(sums) == 9 and {"IZ", "ZI", "ZZ", "IX + ZX", "XX + YY"} <= set(sums)
    labels = [a + b for a in "IXYZ" for b in "IXYZ"][1:]
    for row in sums.values():
        generator = np.tensordot(row, [pauli(label) for label in labels], 1)
        assert generator @ CZ == pytest.approx(CZ @ generator)


def test_the_slopes_of_a_power_are_its_differences():
    form = GateForm(unitary_of((1.1, 0.4), 1))
    point = np.random.default_rng(0).normal(size=form.n_parameters) / 100
    moves = 1e-7 * np.eye(len(point))
    slopes = (form.power(point + moves, 21) - form.power(point - moves, 21)) / 2e-7
    assert form.power_slopes(point, 21) == pytest.approx(slopes, abs=1e-6)


def test_counts_that_leave_an_angle_ambiguous_say_so():
    result = quick(replace(PULSE, repeats=(1, 600), shots=300).dataset(0))
    angle = result.gates["g"].amplified["X"]
    assert not angle.identifiable and angle.interval[0] < 0.02 < angle.interval[1]
    assert "amplified X ambiguous" in messages(result)


def test_only_a_count_that_tells_much_has_aliases():
    # One gate gives the angle to 0.02, so 5.6 standard errors hold ten turns of 600 gates.
    assert farthest_alias([1, 600], np.array([2500, 1e9])) == pytest.approx(20 * np.pi / 600, 1e-4)
    assert farthest_alias([1, 8, 64, 600], np.array([2500, 1e5, 1e7, 1e9])) == 0
    assert farthest_alias([1, 30, 1000, 100_000], np.array([1e4, 1e7, 2e9, 2e8])) == 0


def test_one_input_in_one_basis_gives_the_angle_and_no_error_per_gate():
    lab = replace(PULSE, repeats=(1, 2, 5, 6, 21, 22, 61), inputs="0", bases="Z")
    result = quick(lab.dataset(0))
    gate = result.gates["g"]
    assert not gate.quantities["error_per_gate"].identifiable
    assert "do not determine error_per_gate" in messages(result)
    assert not gate.angles["Z"].identifiable and near(gate.amplified["X"], 0.0204)


def test_heating_makes_the_error_per_gate_doubtful():
    result = quick(replace(PULSE, aging=lambda repeats: 1 + repeats / 100).dataset(0))
    assert result.gates["g"].quantities["error_per_gate"].status == "doubtful"
    assert "long sequences do not follow from short ones" in messages(result)


def test_sequences_without_contrast_are_left_out_aloud():
    lab = replace(PULSE, repeats=(1, 8, 64, 50_000))
    result = quick(lab.dataset(0))
    assert codes(result) == ["lost-contrast"]
    assert near(result.gates["g"].quantities["error_per_gate"], lab.error_per_gate())


def test_a_stated_pulse_error_is_what_other_angles_do():
    lab = replace(PULSE, repeats=(1, 8), shots=10**5)

    def angle(stretch, **options):
        def pulse_of(table, letter):
            return stretch * table[letter][0], table[letter][1]

        runs = [
            Run("0", gate="g", repeats=k, counts=counts, **pulses)
            for (k, label, basis), counts in zip(lab.settings(), lab.counts(0), strict=True)
            for pulses in [
                {"before_deg": pulse_of(INPUTS, label), "rotate_deg": pulse_of(BASES, basis)}
            ]
        ]
        return quick(Dataset(runs, qubits=1, gates={"g": SX}), **options).gates["g"].amplified["X"]

    stated = angle(1, pulse_area_error=0.005)
    assert abs(angle(1.005).value - stated.value) == pytest.approx(stated.systematic[1], rel=0.15)


def test_a_scan_of_repeated_gates_beside_a_state_gives_a_curve():
    labs = {x: replace(PULSE, repeats=(1, 16, 128), white_noise=1e-3 * x) for x in (1, 3)}
    runs = [run for x, lab in labs.items() for run in runs_of(lab, x, at=x)]
    runs.append(Run("s", counts={"0": 735, "1": 265}))
    dataset = Dataset(runs, qubits=1, gates={"g": SX}, states={"s": {"0": 1}})
    result = quick(dataset, curves={"g": {"quantity": "error_per_gate", "model": "linear"}})
    assert near(result.curves["g"].parameters["slope"], 1e-3 / 2)
    assert near(result.states["s"].quantities["fidelity"], (0.735 - 0.05) / 0.93)


@pytest.mark.skipif(not SANDIA.exists(), reason="needs the outside data")
def test_sandias_pulse():
    found = analyze_file(SANDIA, n_resamples=0, progress=False).gates["x90"].quantities
    error = found["error_per_gate"]
    assert 3.6e-5 < error.value < 6e-5 and np.ptp(error.interval) < 3e-5


@pytest.mark.parametrize(
    ("qubits", "target", "repeats", "options", "message"),
    [
        (1, None, 2, {}, "needs a target"),
        (3, "ccx", 2, {}, "limited to 2 qubits"),
        (1, "x", 2, {"leakage": "1"}, "no model of `leakage`"),
        (1, "x", 10**7, {}, "limited to 1,000,000"),
    ],
)
def test_what_cannot_be_fitted_is_refused(qubits, target, repeats, options, message):
    run = Run("0" * qubits, gate="g", repeats=repeats, counts={"0" * qubits: 9})
    with pytest.raises(InputError, match=message):
        dataset = Dataset([run], qubits=qubits, gates={"g": target})
        check_analysable(dataset, Options.from_mapping(options))
