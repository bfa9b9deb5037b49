"""States, noise and look-ups that the tests of the Qiskit layer share."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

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
