"""States, noise and look-ups that the tests of the Qiskit layer share."""

import json

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error
from qiskit_experiments.framework import ExperimentDecoder, ExperimentEncoder

from qiskit_statemeas import JointTomography, JointTomographyAnalysis

FAST = {"n_resamples": 0, "plot": False, "progress": False}


def ghz(qubits, phase=0.0):
    circuit = QuantumCircuit(qubits)
    circuit.h(0)
    if phase:
        circuit.p(phase, 0)
    for qubit in range(1, qubits):
        circuit.cx(qubit - 1, qubit)
    return circuit


def skewed():
    """An entangled state that changes under a swap and under complex conjugation."""
    circuit = QuantumCircuit(2)
    circuit.ry(0.9, 0)
    circuit.rx(2.2, 1)
    circuit.cx(0, 1)
    circuit.p(1.1, 0)
    return circuit


def noise(white=0.0, readout=()):
    """White noise on each CX, and per qubit the chances of misreading 0 and 1."""
    model = NoiseModel(basis_gates=["cx", "r", "u", "x"])
    if white:
        model.add_all_qubit_quantum_error(depolarizing_error(white, 2), "cx")
    for qubit, (up, down) in enumerate(readout):
        model.add_readout_error(ReadoutError([[1 - up, up], [down, 1 - down]]), [qubit])
    return model


def fast(experiment, **options):
    experiment.analysis.set_options(**{**FAST, **options})
    return experiment


def row(data, name):
    data.block_for_results()
    assert not data.errors()
    (found,) = (entry for _, entry in data.analysis_results(name, dataframe=True).iterrows())
    return found


def assert_near(found, truth, width):
    """The truth is within two interval widths of the value, and the interval is this narrow."""
    lower, upper = found.interval
    assert lower - 1e-6 <= found.value.n <= upper + 1e-6
    assert upper - lower < width
    assert abs(found.value.n - truth) < 2 * (upper - lower)


def tables(dataset):
    """What a dataset holds, whatever the order of its shots."""
    content = []
    for index, readings in enumerate(dataset.readings):
        values = np.repeat(readings.values, readings.weights, axis=0)
        axes = dataset.rotations[index].axes()
        content.append(
            (
                dataset.settings[index].prepare,
                None if axes is None else (axes.round(9) + 0).tolist(),
                sorted(values.tolist(), key=str),
            )
        )
    return content


def means(dataset):
    return np.array([r.weights @ r.values / r.n_shots for r in dataset.readings])


def lopsided(qubits=2, phase=0.7):
    """cos(0.6)|0..01> + e^(i phase) sin(0.6)|1..10>, with every CX from qubit 0."""
    circuit = QuantumCircuit(qubits)
    circuit.ry(1.2, 0)
    circuit.p(phase, 0)
    for qubit in range(1, qubits):
        circuit.cx(0, qubit)
    circuit.x(0)
    return circuit


def tilted_target(qubits=2):
    """`lopsided` has the fidelity TILTED to it. Reversed or conjugated, it would have another."""
    return {"0" * (qubits - 1) + "1": 1, "1" * (qubits - 1) + "0": 1j}


def tilted(backend=None, physical_qubits=(1, 0)):
    """Four references, and four probes that determine the fidelity TILTED."""
    rotations = ["ZZ", "XY", "YX", "XX"]
    return fast(
        JointTomography(
            lopsided(), backend, physical_qubits, rotations=rotations, target=tilted_target()
        )
    )


TILTED = (1 + np.sin(1.2) * np.sin(0.7)) / 2


def result_of(data):
    assert not data.block_for_results().analysis_errors()
    return data.artifacts("result").data


def analysed(results, **options):
    return result_of(JointTomographyAnalysis().run(results, **{**FAST, **options}))


def assert_fidelity(result, truth=TILTED, state="state", width=0.1):
    fidelity = result.states[state].quantities["fidelity"]
    lower, upper = fidelity.interval
    assert upper - lower < width
    assert abs(fidelity.value - truth) < max(upper - lower, 0.01)


def codes(result):
    return {warning.code for warning in result.warnings}


def message(result, code):
    return " ".join(warning.message for warning in result.warnings if warning.code == code)


def stored(thing):
    return json.loads(json.dumps(thing, cls=ExperimentEncoder), cls=ExperimentDecoder)
