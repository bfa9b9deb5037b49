from dataclasses import replace

import numpy as np
import pytest

from benchmarks.faulty import miscalibrated
from benchmarks.leaky_lab import Counter, LeakyLab
from benchmarks.simulated import (
    BELL,
    Lab,
    Photons,
    bell,
    ghz,
    ghz_ions,
    qubit_bits,
    with_white_noise,
)
from qiskit_statemeas import Dataset, Run
from qiskit_statemeas.inference.assumptions import Sensitivities, list_assumptions
from qiskit_statemeas.inference.options import Options
from qiskit_statemeas.model.design import Design, Setting
from qiskit_statemeas.model.imperfections import with_imperfections
from qiskit_statemeas.model.responses import FAMILIES
from qiskit_statemeas.model.settings import collective_probes, default_references
from tests.inference.helpers import quantity, quick

TURNED = Setting("rho", rotate=(1, 0))
ENDS = [Setting("00"), Setting("11")]
ALL_FOUR = [*ENDS, Setting("01"), Setting("10")]
EVERYTHING = {"initial-state", "rotations", "no-crosstalk", "no-leakage", "steady-readout"}


def assumption(result, code):
    (found,) = [own for own in result.assumptions if own.code == code]
    return found


def counts(zeros):
    return {"0": round(1e7 * zeros), "1": round(1e7 * (1 - zeros))}


@pytest.mark.parametrize(
    ("settings", "system", "response", "leakage", "absent"),
    [
        ([*ENDS, TURNED], {"qubits": 2}, "independent", None, []),
        ([*ENDS, TURNED], {"qubits": 2}, "independent", "1", ["no-leakage"]),
        ([*ALL_FOUR, TURNED], {"qubits": 2}, "independent", None, ["no-crosstalk"]),
        ([*ALL_FOUR, TURNED], {"qubits": 2}, "free", None, ["no-crosstalk"]),
        ([*ENDS, TURNED], {"detectors": [[0, 1]]}, "fluorescence", None, ["no-crosstalk"]),
        ([*ENDS, TURNED, *ENDS], {"qubits": 2}, "independent", None, ["steady-readout"]),
        ([*ENDS, *ENDS, TURNED], {"qubits": 2}, "independent", None, []),
        ([Setting("rho")], {"qubits": 2}, "ideal", None, ["initial-state", "rotations"]),
        (ENDS, {"qubits": 2}, "independent", None, []),
        ([Setting("0" * 60), Setting("1" * 60), TURNED], {"qubits": 60}, "independent", None, []),
    ],
)
def test_only_what_the_design_cannot_test_is_listed(settings, system, response, leakage, absent):
    design = with_imperfections(Design(settings, **system), 0, leakage)
    listed = list_assumptions(design, Options(), FAMILIES[response], Sensitivities())
    assert {own.code for own in listed} == EVERYTHING - set(absent)


@pytest.mark.parametrize(
    "options", [{"method": "likelihood"}, {"solver": "alternating"}, {"method": "direct"}]
)
def test_one_qubit_has_the_sensitivities_of_its_closed_form(options):
    """The state's Bloch vector is (0, 0.5, 0.6), and the readout errs by 10% and 20%."""

    def probe(theta):
        zeros = (1 + 0.5 * np.sin(theta) + 0.6 * np.cos(theta)) / 2
        return Run("rho", rotate=(theta, 0), counts=counts(0.2 + 0.7 * zeros))

    runs = [Run("0", counts=counts(0.9)), Run("1", counts=counts(0.2)), probe(0), probe(np.pi / 2)]
    dataset = Dataset(runs, qubits=1, states={"rho": "1"}, observables={"y": "Y"})
    result = quick(dataset, **options)

    initial = assumption(result, "initial-state")
    expected = {"fidelity": -0.001 * 0.6, "y": 0.002 * 0.5}
    assert initial.sensitivity["rho"] == pytest.approx(expected, rel=0.01)
    assert "0.1% of initial excitation lowers the fidelity by 0.0006" in initial.message
    assert initial.option == "initial_excitation"
    tilt = 0.6 * 0.01 * np.pi / 2
    assert assumption(result, "rotations").sensitivity["rho"]["y"] == pytest.approx(tilt, rel=0.05)


@pytest.mark.parametrize(
    ("dataset", "options"),
    [
        (lambda: bell(0.9, 5000).dataset(0), {}),
        (lambda: bell(1, 5000).dataset(0), {}),
        (lambda: bell(0.9, 5000).dataset(0), {"initial_excitation": 0.002}),
        (lambda: ghz_ions(4, 0), {"response": "fluorescence"}),
        (lambda: qubit_bits(3, 0.9, 1000).dataset(0), {"method": "direct"}),
    ],
    ids=["mixed", "at the boundary", "already declared", "four ions", "direct"],
)
def test_the_sensitivity_to_excitation_is_that_of_a_second_analysis(dataset, options):
    result = quick(dataset(), **options)
    more = options.get("initial_excitation", 0) + 0.001
    warmer = quick(dataset(), **options | {"initial_excitation": more})
    shift = quantity(result).value - quantity(warmer).value
    found = assumption(result, "initial-state").sensitivity["rho"]["fidelity"]
    assert found == pytest.approx(shift, rel=0.1, abs=5e-5)


def test_a_fit_that_warm_ions_press_against_the_edge_does_not_hide_its_sensitivity():
    target = ghz(4, 0.7)
    counter = Photons([2, 22, 42, 62, 82])
    lab = Lab(with_white_noise(target, 0.9), [[0, 1, 2, 3]], counter, 4000, target)
    result = quick(miscalibrated(lab, flips=0.01).dataset(1))
    found = assumption(result, "initial-state").sensitivity["rho"]["fidelity"]
    assert 10 * found == pytest.approx(quantity(result).value - 0.9, rel=0.35)


def test_the_sensitivity_to_pulses_is_what_a_lab_with_such_pulses_gets():
    settings = [*default_references([[0, 1]]), *collective_probes("rho", [[0, 1]])]
    lab = LeakyLab(with_white_noise(BELL, 0.9), BELL, [[0, 1]], Counter(), settings, 10**7)
    results = [
        quick(replace(lab, pulse_error=error).expected_dataset(), edges=[9, 29])
        for error in (0, -0.01, 0.01)
    ]
    shift = max(abs(quantity(own).value - quantity(results[0]).value) for own in results[1:])
    found = assumption(results[0], "rotations").sensitivity["rho"]["fidelity"]
    assert found == pytest.approx(shift, rel=0.1)


def test_a_unitary_counts_as_the_shortest_pulse_that_makes_it():
    runs = [Run("rho", counts=counts(0.8)), Run("rho", rotate=(np.pi / 2, 0), counts=counts(0.7))]
    unitary = np.exp(2.9j) * np.array([[1, -1j], [-1j, 1]]) / np.sqrt(2)
    found = []
    for own in (runs, [runs[0], replace(runs[1], rotate=None, unitary=unitary)]):
        dataset = Dataset(own, qubits=1, observables={"y": "Y"})
        found.append(assumption(quick(dataset, response="ideal", method="likelihood"), "rotations"))
    assert found[1].sensitivity["rho"] == pytest.approx(found[0].sensitivity["rho"], rel=1e-3)
    assert [own.option for own in found] == ["pulse_area_error", None]


def test_a_custom_povm_has_a_sensitivity_but_no_option():
    response = 0.85 * np.eye(3) + 0.05

    def run(prepare, populations):
        return Run(prepare, counts=dict(enumerate((1e6 * (populations @ response)).round())))

    runs = [*(run(level, level) for level in np.eye(3)), run("rho", np.array([0.8, 0.15, 0.05]))]
    dataset = Dataset(runs, povm=[np.diag(row) for row in np.eye(3)], states={"rho": [1, 0, 0]})
    initial = assumption(quick(dataset), "initial-state")
    assert initial.sensitivity["rho"]["fidelity"] == pytest.approx(0.001 * (0.8 - 0.1), rel=0.02)
    assert initial.option is None
