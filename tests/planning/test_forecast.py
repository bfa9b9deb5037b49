import json

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.providers.fake_provider import GenericBackendV2

from benchmarks.qubit_labs import Tomography, spoilt, target_vector
from benchmarks.simulated import BELL, ONLY_SECOND_BRIGHT, paper_example
from qiskit_statemeas import FluorescenceBackend, JointTomography, Run, analyze, plan
from qiskit_statemeas.model.design import Design
from qiskit_statemeas.planning.forecast import readout, widths

# Two standard normal quantiles.
SIGMAS = 3.92


@pytest.fixture(autouse=True)
def few_simulations(monkeypatch):
    monkeypatch.setattr(widths, "_MIN_SIMULATIONS", 4)
    monkeypatch.setattr(widths, "_MAX_SIMULATIONS", 8)


def one_qubit(**arguments):
    """<Z> = 0.6, behind a reference of each state."""
    return plan(
        [Run("0"), Run("1"), Run("rho")],
        qubits=1,
        observables={"z": "Z"},
        expected_state=np.diag([0.8, 0.2]),
        **arguments,
    )


@pytest.mark.parametrize(
    "given", [{"bit_errors": (0.1, 0.2)}, {"readout_matrix": [[0.9, 0.1], [0.2, 0.8]]}]
)
def test_width_and_shots_are_those_of_error_propagation(given):
    # z = 2 (p - b) / (a - b) - 1, with the chances a, b and p of reading 0 in the three runs.
    variance = (2 / 0.7) ** 2 * (0.76 * 0.24 + 0.8**2 * 0.9 * 0.1 + 0.2**2 * 0.2 * 0.8)
    z = one_qubit(shots=3000, width=0.02, **given).states["rho"].quantities["z"]
    assert z.width == pytest.approx(SIGMAS * np.sqrt(variance / 3000), rel=0.03)
    assert z.shots_needed == pytest.approx(variance * (SIGMAS / 0.02) ** 2, rel=0.07)


def test_a_known_response_is_the_readout_and_huge_numbers_are_flagged():
    found = one_qubit(width=1e-5, response="ideal")
    needed = found.states["rho"].quantities["z"].shots_needed
    assert needed == pytest.approx(0.64 * (SIGMAS / 1e-5) ** 2, rel=0.1)
    assert [warning.code for warning in found.warnings] == ["extrapolated"]


def test_the_width_is_that_of_the_real_analysis_of_photon_counts():
    lab = paper_example(state=0.8 * np.outer(BELL, BELL) + 0.05 * np.eye(4), shots=1000)
    results = [analyze(lab.dataset(seed), n_resamples=0) for seed in range(8)]
    real = [np.ptp(r.states["rho"].quantities["fidelity"].interval) for r in results]
    found = plan(lab.dataset(0), shots=1000, mean_counts=[2, 20, 40], expected_fidelity=0.85)
    assert found.states["rho"].quantities["fidelity"].width == pytest.approx(np.mean(real), 0.1)


def test_a_width_below_the_bounds_is_unreachable():
    found = plan(
        paper_example(shots=5).dataset(0),
        observables={"O_2": ONLY_SECOND_BRIGHT},
        width={"O_2": 0.004},
        mean_counts=[2, 20, 40],
        expected_fidelity=0.9925,
    )
    content = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    second = content["states"]["rho"]["quantities"]["O_2"]
    assert (second["reachable"], second["shots_needed"]) == (False, None)
    assert content["warnings"][0]["code"] == "unreachable"
    assert "its bounds alone are 0.005 wide" in " ".join(str(found).split())


@pytest.mark.parametrize("joint_values", [10**6, 1], ids=["histogram", "single shots"])
def test_each_detector_counts_its_own_bright_ions(joint_values, monkeypatch):
    monkeypatch.setattr(readout, "_MAX_JOINT_VALUES", joint_values)
    design = Design([Run("rho")], detectors=[[0, 1], [2]])
    pumping = {"bright_to_dark": 0.5, "dark_to_bright": 0}
    counters = readout.photon_readout(design, [[1, 11, 21], [2, 32]], 0, pumping)
    # Detector 0 has one ion in |1>, and detector 1 none.
    (rows,) = counters.draw(np.eye(6)[1], 20_000, np.random.default_rng(0)).values()
    means = np.average(rows[:, :2], axis=0, weights=rows[:, 2] if joint_values > 1 else None)
    bright_share = (1 - np.exp(-0.5)) / 0.5
    assert means == pytest.approx([1 + 10 * bright_share, 2 + 30 * bright_share], rel=0.02)


def test_an_experiment_plans_with_its_backends_readout_and_shots():
    circuit = QuantumCircuit(1)
    circuit.ry(1.0, 0)
    backend = FluorescenceBackend(2, detectors=[[0], [1]], counts_per_ion=[1, 50])
    experiment = JointTomography(circuit, backend, [1], rotations=[None], observables={"z": "Z"})
    assert experiment.plan().states["state"].quantities["z"].width is None
    experiment.set_run_options(shots=4000)
    experiment.analysis.set_options(response=np.eye(2), edges=[[20]])
    found = experiment.plan(bright_state=1)
    z = found.states["state"].quantities["z"]
    assert (found.readout, found.shots) == ("mean counts 2, 52", 4000)
    assert z.value == pytest.approx(np.cos(1))
    assert z.width == pytest.approx(SIGMAS * np.sin(1) / np.sqrt(4000), rel=0.03)


def test_an_experiment_takes_the_errors_that_a_device_reports():
    backend = GenericBackendV2(3, seed=1)
    found = JointTomography(QuantumCircuit(1), backend, [2], target="0").plan()
    assert f"{backend.target['measure'][(2,)].error:.4g}" in found.readout


def test_the_forecast_includes_the_ceiling_of_a_nearly_pure_state():
    lab = Tomography(2, "random", "coherent", 0.94)
    dataset, state = lab.dataset(0), spoilt(target_vector("random", 2), "coherent", 0.94)
    planned = plan(dataset, expected_state=state, bit_errors=lab.errors, shots=1000, progress=False)
    results = [analyze(lab.dataset(seed), n_resamples=0, progress=False) for seed in range(8)]
    found = [result.states["rho"].quantities["fidelity"] for result in results]
    width, uncut = np.mean(
        [[np.ptp(q.interval), 2 * 1.96 * q.standard_error] for q in found], axis=0
    )
    assert width < 0.85 * uncut
    assert planned.states["rho"].quantities["fidelity"].width == pytest.approx(width, rel=0.15)
