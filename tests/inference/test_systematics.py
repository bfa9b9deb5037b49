from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit

from benchmarks.faulty import miscalibrated
from benchmarks.simulated import (
    ONLY_SECOND_BRIGHT,
    Bits,
    Lab,
    Photons,
    ghz,
    paper_example,
    random_vector,
    with_white_noise,
)
from qiskit_statemeas import Dataset, InputError, JointTomography, Run, analyze
from qiskit_statemeas.inference.faults import FaultBox, faulty_layout
from qiskit_statemeas.inference.options import Options
from qiskit_statemeas.inference.problem.design_check import checked_layout
from qiskit_statemeas.model.design import Design


def counts(zeros):
    return {"0": round(1e7 * zeros), "1": round(1e7 * (1 - zeros))}


def z_of(runs, **options):
    dataset = Dataset(runs, qubits=1, observables={"z": "Z"})
    return analyze(dataset, n_resamples=0, **options).states["rho"].quantities["z"]


REFERENCES = [Run("0", counts=counts(0.9)), Run("1", counts=counts(0.2))]


@pytest.mark.parametrize("options", [{}, {"response": "independent"}, {"solver": "alternating"}])
def test_a_preparation_error_shrinks_z_by_twice_its_size(options):
    z = z_of([*REFERENCES, Run("rho", counts=counts(0.76))], preparation_error=0.05, **options)
    assert z.value == pytest.approx(0.6, abs=1e-3)
    assert z.systematic == pytest.approx((-2 * 0.05 * 0.6, 0), abs=2e-4)


def test_a_pulse_error_mixes_the_measured_axes():
    def probe(theta):
        """The Bloch vector is (0, 0.5, 0.6)."""
        along_axis = 0.5 * np.sin(theta) + 0.6 * np.cos(theta)
        return Run("rho", rotate=(theta, 0), counts=counts((1 + along_axis) / 2))

    thetas = np.array([0.5, 2.0])
    z = z_of([probe(theta) for theta in thetas], response="ideal", pulse_area_error=0.1)
    axes = [np.column_stack([np.sin(s * thetas), np.cos(s * thetas)]) for s in (1, 0.9, 1.1)]
    shifts = [np.linalg.solve(own, axes[0] @ [0.5, 0.6])[1] - 0.6 for own in axes[1:]]
    assert z.systematic == pytest.approx(sorted(shifts), abs=2e-4)


def test_it_is_none_unless_stated_and_zero_where_nothing_is_prepared():
    runs = [Run("rho", counts=counts(0.8))]
    assert z_of(runs, response="ideal").systematic is None
    assert z_of(runs, response="ideal", preparation_error=0.1).systematic == (0, 0)


def ions(detectors, readout, shots):
    target = ghz(sum(map(len, detectors)), 0.7)
    return Lab(with_white_noise(target, 0.9), detectors, readout, shots, target)


TARGET = random_vector(4, 3)
PAULI = Lab(with_white_noise(TARGET, 0.9), [[0], [1]], Bits(), 50_000, TARGET, pauli=True)


@pytest.mark.parametrize(
    ("lab", "errors", "options"),
    [
        (paper_example(observables={"O_2": ONLY_SECOND_BRIGHT}), {"flips": 0.01}, {}),
        (paper_example(), {"pulse_error": 0.05}, {"state_space": "dense"}),
        (PAULI, {"pulse_error": np.array([0.04, -0.04]), "flips": [0.02, 0.01]}, {}),
        (
            ions([[0, 1, 2]], Photons([2, 20, 38, 56]), 50_000),
            {"pulse_error": -0.05, "flips": 0.02},
            {"response": "fluorescence"},
        ),
    ],
)
def test_the_truth_lies_within_interval_plus_systematic(lab, errors, options):
    stated = {
        "preparation_error": np.max(errors.get("flips", 0)),
        "pulse_area_error": np.abs(errors.get("pulse_error", 0)).max(),
    }
    result = analyze(miscalibrated(lab, **errors).dataset(1), n_resamples=0, **stated, **options)
    for name, truth in lab.truth().items():
        quantity = result.states["rho"].quantities[name]
        low, high = np.add(quantity.interval, quantity.systematic)
        assert low <= truth <= high
        assert quantity.systematic[0] <= 0 <= quantity.systematic[1]
    fidelity, truth = result.states["rho"].quantities["fidelity"], lab.truth()["fidelity"]
    assert not fidelity.plain_interval[0] <= truth <= fidelity.plain_interval[1]
    assert np.ptp(fidelity.systematic) < 8 * abs(fidelity.value - truth)
    assert "systematic" in str(result)


@pytest.mark.parametrize("initial_state", [None, [1, 0, 0, 0, 0, 0, 0, 0]])
def test_references_with_errors_are_those_of_the_simulated_lab(initial_state):
    settings = [Run("011", rotate=[(1, 0.3), (0.5, 2), (2, -1)]), Run("100", rotate=(1, 1))]
    detectors = [[2, 0], [1]]
    design = Design([*settings, Run("rho")], detectors=detectors, initial_state=initial_state)
    options = Options(response="ideal", preparation_error=0.2, pulse_area_error=0.2)
    point = np.array([1, -1, 0.5, 0.25, 1, 0])
    layout = faulty_layout(checked_layout(design, options), FaultBox(design, options).at(point))

    lab = Lab(np.eye(8) / 8, detectors, lambda bits, _: bits.sum(axis=1), 200_000)
    lab = replace(lab, settings=settings)
    runs = miscalibrated(lab, pulse_error=0.2 * point[:3], flips=0.2 * point[3:]).runs(0)
    for run, setting in zip(runs, layout.setting_of_run, strict=False):
        seen = np.bincount(run.shots @ [1, 3], minlength=6) / lab.shots
        assert layout.references[setting] == pytest.approx(seen, abs=0.004)


def test_errors_without_a_meaning_are_refused():
    probe = Run("rho", counts=counts(0.5))
    turned = replace(probe, unitary=np.array([[1, 1], [1, -1]]) / np.sqrt(2))
    with pytest.raises(InputError, match=r"run 4: `pulse_area_error` .* given as a unitary"):
        z_of([*REFERENCES, replace(probe, unitary=np.eye(2)), turned], pulse_area_error=0.01)
    with pytest.raises(InputError, match=r"run 3: `preparation_error` .* known state of its own"):
        z_of([*REFERENCES, replace(probe, prepare=[1, 1]), probe], preparation_error=0.01)
    qutrit = Dataset([probe], povm=[np.diag(row) for row in np.eye(3)])
    with pytest.raises(InputError, match="`preparation_error` is for qubits"):
        analyze(qutrit, response="ideal", preparation_error=0.01)


def test_an_experiment_refuses_them_before_it_runs():
    hadamard = QuantumCircuit(1)
    hadamard.h(0)
    experiment = JointTomography(QuantumCircuit(1), rotations=[hadamard])
    experiment.analysis.set_options(pulse_area_error=0.01)
    with pytest.raises(InputError, match="given as a unitary"):
        experiment.circuits()
