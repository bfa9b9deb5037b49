"""Configurations, data and results through ExperimentEncoder."""

import json
import subprocess
import sys

import numpy as np
import pytest
from qiskit.quantum_info import Pauli, SparsePauliOp, Statevector
from qiskit_experiments.framework import ExperimentDecoder, ExperimentEncoder

from qiskit_statemeas import FluorescenceBackend, JointTomography, JointTomographyAnalysis
from tests.experiment.helpers import FAST, assert_near, fast, ghz, row, skewed

READER = """
import json, sys
from qiskit_experiments.framework import ExperimentDecoder

config, data, result = json.load(sys.stdin, cls=ExperimentDecoder)
experiment = config.experiment()
stored = data.analysis_results("state_fidelity", dataframe=True).iloc[0]
again = experiment.analysis.run(data).block_for_results()
fresh = again.analysis_results("state_fidelity", dataframe=True).iloc[0]
rows = [[row.value.n, *row.interval] for row in (stored, fresh)]
for found in (result, data.artifacts("result").data):
    quantity = found.states["state"].quantities["fidelity"]
    rows.append([quantity.value, *quantity.interval])
print(json.dumps([rows, len(experiment.circuits())]))
"""


def test_everything_survives_into_a_new_process():
    experiment = JointTomography(ghz(2, 1.0), FluorescenceBackend(2), target=ghz(2))
    data = fast(experiment, bins=4).run(shots=400, seed_simulator=1)
    found = row(data, "state_fidelity")
    text = json.dumps(
        [experiment.config(), data, data.artifacts("result").data], cls=ExperimentEncoder
    )
    process = subprocess.run(
        [sys.executable, "-c", READER], input=text, capture_output=True, text=True, check=False
    )
    assert process.returncode == 0, process.stderr
    rows, n_circuits = json.loads(process.stdout)
    np.testing.assert_allclose(rows, [[found.value.n, *found.interval]] * 4, atol=1e-7)
    assert n_circuits == 8


def test_shots_saved_before_any_analysis_can_be_analysed():
    experiment = JointTomography(ghz(1, 1.0), FluorescenceBackend(1), target=ghz(1))
    data = experiment.run(analysis=None, seed_simulator=1).block_for_results()
    loaded = json.loads(json.dumps(data, cls=ExperimentEncoder), cls=ExperimentDecoder)
    found = row(JointTomographyAnalysis().run(loaded, **FAST), "state_fidelity")
    assert_near(found, np.cos(0.5) ** 2, width=0.08)


@pytest.mark.parametrize("target", [Statevector(skewed()), {"00": 1, "01": 1j}, "default"])
def test_a_config_keeps_arguments_layout_and_later_options(target):
    experiment = JointTomography(
        {"a": skewed(), "b": Statevector(ghz(2))},
        FluorescenceBackend(4),
        range(2, 4),
        (1, 0),
        rotations=[(0, 0), np.array([1.0, 2.0]), "XY", skewed()],
        references="collective",
        target=target,
        observables={"old": "XX"},
    )
    observables = {"sum": SparsePauliOp(["XY", "ZI"], [1, 2]), "pauli": Pauli("-YZ")}
    experiment.analysis.set_options(edges=np.array([[9, 40]]), observables=observables)
    experiment.set_run_options(shots=77)
    loaded = json.loads(json.dumps(experiment, cls=ExperimentEncoder), cls=ExperimentDecoder)
    assert loaded.run_options.shots == 77
    np.testing.assert_array_equal(loaded.analysis.options.edges, [[9, 40]])
    assert loaded.circuits() == experiment.circuits()
    found, expected = loaded._design(), experiment._design()
    assert found.detectors == ((0, 1),)
    assert list(found.operators("b")) == ["fidelity", "sum", "pauli"]
    for name, operator in expected.operators("b").items():
        np.testing.assert_allclose(found.operators("b")[name].matrix(), operator.matrix())
