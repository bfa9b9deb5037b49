"""`pulse_area_error="fit"` and `initial_excitation="fit"`, against simulated truths."""

import csv
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.arrays import Camera, GhzRow, misread
from benchmarks.gate_lab import CX, GateLab
from benchmarks.leaky_lab import READS_AS_1, Counter, Discriminator, LeakyLab
from benchmarks.simulated import BELL, Photons, bell, random_vector, with_white_noise
from qiskit_statemeas import Dataset, InputError, Result, Run, plan
from qiskit_statemeas.model.design import Setting
from qiskit_statemeas.model.settings import collective_probes, default_references, pauli_probes
from qiskit_statemeas.report.spreadsheet import quantities_csv
from qiskit_statemeas.report.tables import calibration_table
from tests.inference.helpers import codes, quantity, quick

AREA, EXCITATION = {"pulse_area_error": "fit"}, {"initial_excitation": "fit"}
LONG = [Setting(rotate=(turns * np.pi / 2, 0)) for turns in (3, 5)]
TARGET = random_vector(4, 1)


def ions(shots=5000, extra=LONG, **faults):
    settings = [*default_references([[0, 1]]), *extra, *collective_probes("rho", [[0, 1]])]
    return LeakyLab(
        with_white_noise(BELL, 0.95), BELL, [[0, 1]], Counter(), settings, shots, **faults
    )


def qubits(shots=10**6, readout=READS_AS_1, extra=LONG, **faults):
    settings = [*default_references([[0], [1]]), *extra, *pauli_probes("rho", 2)]
    return LeakyLab(
        with_white_noise(TARGET, 0.9), TARGET, [[0], [1]], readout, settings, shots, **faults
    )


def values(result, name):
    return [each.value for each in result.calibration[name]]


def holds(found, truth):
    return found.interval[0] <= truth <= found.interval[1] and found.status != "doubtful"


@cache
def both():
    lab = ions(10**5, pulse_error=-0.04, excitation=0.01)
    return quick(lab.expected_dataset(), **AREA, **EXCITATION)


def test_without_noise_both_errors_and_the_fidelity_come_out_exactly():
    assert values(both(), "pulse_area") == pytest.approx([-0.04], abs=2e-4)
    assert values(both(), "initial_excitation") == pytest.approx([0.01], abs=2e-4)
    found = quantity(both())
    assert found.identifiable and found.value == pytest.approx(0.95, abs=0.003)
    assert holds(found, 0.95) and codes(both()) == []


def test_the_pulses_of_a_complex_state_are_corrected():
    dataset = qubits(pulse_error=0.07).expected_dataset()
    result = quick(dataset, **AREA)
    assert values(result, "pulse_area") == pytest.approx([0.07] * 2, abs=1e-4)
    assert quantity(result).value == pytest.approx(0.9, abs=2e-4)
    assert abs(quantity(quick(dataset)).value - 0.9) > 0.005


def test_each_detector_has_its_own_area_with_the_error_of_a_binomial():
    areas, shots, runs = np.array([0.03, -0.08]), 10**6, []
    for theta in (0, 360, 180, 450):
        (a, b) = np.sin(np.radians(theta) * (1 + areas) / 2) ** 2
        counts = shots * np.kron([1 - b, b], [1 - a, a])
        runs.append(Run("00", rotate_deg=(theta, 0), counts=counts.round()))
    found = quick(
        Dataset([*runs[::3], Run("rho", counts=[5] * 4)], qubits=2), response="ideal", **AREA
    ).calibration["pulse_area"]
    assert [each.value for each in found] == pytest.approx(areas, abs=1e-5)
    # An angle is found to 1 / sqrt(shots).
    assert found[0].standard_error == pytest.approx(1 / np.radians(450) / shots**0.5, rel=0.01)
    free = quick(Dataset(runs, qubits=2), **AREA)
    assert values(free, "pulse_area") == pytest.approx(areas, abs=1e-5)


def test_the_fitted_errors_variance_is_in_the_interval():
    """One qubit along X reads <X> cos d - <Z> sin d, so <X> of |0> is off by d."""
    references = [Run("0", counts=[10**8, 0]), Run("1", counts=[0, 10**8])]
    references.append(Run("0", rotate_deg=(270, 0), counts=[500, 500]))
    probes = [Run("rho", basis=axis, counts=[5 * 10**7] * 2) for axis in "XY"]
    runs = [*references, *probes, Run("rho", counts=[9 * 10**7, 10**7])]
    dataset = Dataset(runs, qubits=1, observables={"x": {"X": 1}})
    result = quick(dataset, response="ideal", method="direct", **AREA)
    tilt = result.calibration["pulse_area"][0].standard_error * np.pi / 2
    assert quantity(result, "x").standard_error == pytest.approx(
        np.hypot(0.8 * tilt, 1e-4), rel=0.05
    )


def test_a_gate_gets_the_correction_in_its_inputs_too():
    lab = GateLab(CX, white_noise=0.03, shots=10**6, reference_shots=10**7, stretch=0.04)
    turned = GateLab(
        np.eye(4), settings=[("00", (270, 0)), ("00", (450, 0))], shots=10**7, stretch=0.04
    )
    extra = [replace(run, gate=None) for run in turned.runs(0) if run.gate]
    result = quick(Dataset([*lab.runs(0), *extra], qubits=2, gates={"g": CX}), **AREA)
    found = result.gates["g"].quantities["process_fidelity"]
    assert found.value == pytest.approx(lab.process_fidelity(), abs=0.002)


def test_without_a_state_the_tilt_is_undone_and_the_rest_is_in_the_interval():
    lab = GhzRow(7, misread, 40_000, 20_000, references=(0, 180, 270, 450), area=0.08)
    result = quick(lab.dataset(0), **AREA)
    assert values(result, "pulse_area") == pytest.approx([0.08] * 7, abs=0.003)
    # Tilted axes alone would cost 0.024.
    assert quantity(result).value == pytest.approx(0.905, abs=0.008)
    assert quantity(result).interval[0] < 0.86


def test_warm_ions_on_a_camera_are_fitted_detector_by_detector():
    result = quick(GhzRow(7, Camera(0.03), warm=0.01).dataset(0), **EXCITATION)
    assert np.mean(values(result, "initial_excitation")) == pytest.approx(0.01, abs=0.001)
    assert holds(quantity(result), 0.905) and np.ptp(quantity(result).interval) < 0.04


def test_pumping_is_not_taken_for_excitation():
    dataset = bell(0.97, 20_000, readout=Photons([2, 21, 40], pumping=(0.05, 0.05))).dataset(0)
    (found,) = quick(dataset, **EXCITATION).calibration["initial_excitation"]
    assert found.interval[0] == 0 and found.interval[1] < 0.003
    assert "bias" not in codes(quick(dataset))


def test_a_known_response_tells_the_excitation_of_bits():
    errors = Discriminator([[0.98, 0.02], [0.05, 0.95], [0, 1]])
    dataset = qubits(readout=errors, excitation=[0.01, 0.03]).expected_dataset()
    response = np.kron(errors.response[:2], errors.response[:2]).tolist()
    result = quick(dataset, response=response, **EXCITATION)
    assert values(result, "initial_excitation") == pytest.approx([0.01, 0.03], abs=1e-4)


@pytest.mark.parametrize("lab", [ions(excitation=0.01), GhzRow(8, Camera(0), warm=0.003)])
def test_unasked_the_interval_allows_for_warm_ions_with_resolved_peaks(lab):
    result = quick(lab.dataset(1))
    assert quantity(result).status == "widened" and holds(quantity(result), lab.truth()["fidelity"])
    assert any('initial_excitation="fit"' in each.message for each in result.warnings)


def test_an_excitation_that_is_stated_raises_no_alarm():
    assert "bias" not in codes(quick(ions(excitation=0.01).dataset(1), initial_excitation=0.01))


@pytest.mark.parametrize(
    ("lab", "options", "words"),
    [
        (ions(200, extra=[]), AREA, r"rotate_deg = \[270, 0\] and \[450, 0\]"),
        (qubits(200, extra=[]), AREA, r"rotate_deg = \[270, 0\]"),
        (GhzRow(9, misread, 200, 10), AREA, r"rotate_deg = \[270, 0\]"),
        (qubits(200), EXCITATION, "counts no photons"),
        (ions(200), {"response": "free", **EXCITATION}, "the free response"),
        (ions(200), {"pulse_area_error": "fitted"}, 'a number or "fit"'),
        (qubits(2000, pulse_error=0.27), AREA, "within 25%"),
    ],
)
def test_what_the_references_cannot_tell_is_refused(lab, options, words):
    with pytest.raises(InputError, match=words):
        quick(lab.dataset(0), **options)


def test_references_alone_need_a_response_to_fit():
    with pytest.raises(InputError, match="nothing to fit"):
        quick(Dataset([Run("0", counts=[9, 0])], qubits=1), response="ideal")


def test_every_output_holds_the_calibration(tmp_path):
    both().save(tmp_path / "result.json")
    loaded = Result.load(tmp_path / "result.json")
    assert loaded.to_dict()["calibration"] == both().to_dict()["calibration"]
    assert "pulse area error -4.00% [" in str(loaded) and "initial excitation 1.00% [" in str(
        loaded
    )
    assert "initial excitation 1.00%" in loaded.sentence()
    assert calibration_table(loaded).headings == ["pulse area error", "initial excitation"]
    rows = {row["quantity"]: row for row in csv.DictReader(quantities_csv(loaded).splitlines())}
    assert float(rows["pulse_area"]["value"]) == values(loaded, "pulse_area")[0]
    assert quick(ions(200).dataset(0)).calibration is None


def test_a_plan_advises_the_references_and_then_forecasts_with_them():
    runs = [Run(each.prepare, rotate=each.rotate) for each in qubits(extra=[]).settings]
    asked = {"qubits": 2, "target": TARGET, "expected_fidelity": 0.9, **AREA}
    lacking = plan(runs, **asked)
    assert np.degrees(lacking.extra_references) == pytest.approx(np.array([[270, 0], [450, 0]]))
    assert "[270, 0] and [450, 0]" in " ".join(str(lacking).split())
    runs += [Run(rotate=angles) for angles in lacking.extra_references]
    whole = plan(runs, shots=2000, bit_errors=(0.02, 0.05), progress=False, **asked)
    width = np.ptp(quantity(quick(qubits(2000).expected_dataset(), **AREA)).interval)
    assert whole.extra_references is None
    assert whole.states["rho"].quantities["fidelity"].width == pytest.approx(width, rel=0.15)
