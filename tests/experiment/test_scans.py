import json

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit_aer import AerSimulator
from qiskit_experiments.framework import ExperimentDecoder, ExperimentEncoder

from qiskit_statemeas import (
    FluorescenceBackend,
    InputError,
    JointTomography,
    analyze,
    dataset_from_qiskit,
)

ANGLE = Parameter("angle")


def turned(angle=ANGLE):
    circuit = QuantumCircuit(1)
    circuit.ry(angle, 0)
    return circuit


def test_a_scanned_parameter_gives_a_curve_after_a_trip_through_json():
    made = JointTomography(
        {"rabi": turned()}, scan={ANGLE: np.linspace(0, 9, 8)}, target={"rabi": {"1": 1}}
    )
    curve = {"quantity": "fidelity", "model": "oscillation", "floor": 0.5}
    made.analysis.set_options(curves={"rabi": curve}, plot=False, n_resamples=0)
    experiment = json.loads(json.dumps(made, cls=ExperimentEncoder), cls=ExperimentDecoder)
    with pytest.warns(UserWarning, match="do not determine time"):
        data = experiment.run(AerSimulator(seed_simulator=1), shots=500).block_for_results()
    row = data.analysis_results("frequency", dataframe=True).iloc[0]
    assert row.curve == "rabi" and row.value.n == pytest.approx(1 / (2 * np.pi), rel=0.02)


@pytest.mark.parametrize("target", [None, {1: {"1": 1}, 2: {"0": 1}}])
def test_circuits_by_number_each_have_their_own_target(target):
    circuits = {count: turned(count * np.pi) for count in (2, 1)}
    experiment = JointTomography(circuits, AerSimulator(seed_simulator=1), target=target)
    data = experiment.run(shots=100, analysis=None).block_for_results()
    curves = {"state": {"quantity": "fidelity", "model": "linear"}}
    result = analyze(dataset_from_qiskit(data), curves=curves, n_resamples=0)
    assert result.scans == {"state": {"state@1": 1, "state@2": 2}}
    assert result.curves["state"].values == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("circuit", "scan", "message"),
    [
        (turned(), {ANGLE: [0, np.inf]}, "finite number"),
        (turned(), {ANGLE: [0.3, 3 * 0.1]}, "given twice"),
        (turned(), {ANGLE: 3}, "list of values"),
        (turned(), {"time": [1]}, "no circuit has"),
        (turned(), [1, 2], "one parameter"),
        ({np.nan: turned(1)}, None, "finite number"),
    ],
)
def test_a_scan_without_meaning_is_refused(circuit, scan, message):
    with pytest.raises(InputError, match=message):
        JointTomography(circuit, scan=scan)


def test_scanned_ions_on_one_counter_get_the_settings_for_any_phase():
    circuits = {count: QuantumCircuit(2) for count in (1, 3)}
    for count, circuit in circuits.items():
        circuit.rxx(count * np.pi / 2, 0, 1)
    quantities = (
        JointTomography(circuits, FluorescenceBackend(2)).plan().states["state@3"].quantities
    )
    assert quantities["fidelity"].identifiable
