import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import Parameter
from qiskit.primitives import BackendSamplerV2
from qiskit_aer.noise import NoiseModel, pauli_error

from qiskit_statemeas import FluorescenceBackend, InputError


def basis_state(bits):
    circuit = QuantumCircuit(len(bits), len(bits))
    for qubit, bit in enumerate(reversed(bits)):
        if bit == "1":
            circuit.x(qubit)
    circuit.measure(circuit.qubits, circuit.clbits)
    return circuit


def counts(backend, circuit, shots=2000, seed=1):
    memory = backend.run(circuit, shots=shots, seed_simulator=seed).result().get_memory(0)
    assert not memory.imag.any()
    return memory.real


@pytest.mark.parametrize(("bits", "mean"), [("00", 40), ("01", 20), ("10", 20), ("11", 2)])
def test_a_shared_detector_repeats_a_poissonian_total(bits, mean):
    shots = counts(FluorescenceBackend(2, mean_counts=[2, 20, 40]), basis_state(bits))
    np.testing.assert_array_equal(shots[:, 0], shots[:, 1])
    assert shots.mean() == pytest.approx(mean, abs=4 * np.sqrt(mean / 2000))
    assert shots[:, 0].var() == pytest.approx(mean, rel=0.15)


@pytest.mark.parametrize(
    ("options", "means"),
    [
        ({}, [62, 62, 62]),
        ({"bright_state": 1}, [32, 32, 32]),
        ({"detectors": [[0], [1], [2]], "mean_counts": [1, 9]}, [1, 9, 9]),
        ({"detectors": [[0, 2], [1]], "mean_counts": [[1, 5, 9], [3, 20]]}, [5, 20, 5]),
        (
            {"detectors": [[0, 2], [1]], "background": [0, 4], "counts_per_ion": [5, 7, 11]},
            [11] * 3,
        ),
        ({"bright_to_dark": 1.0}, [2 + 60 * (1 - np.exp(-1))] * 3),
        ({"dark_to_bright": 1.0}, [62 + 30 * np.exp(-1)] * 3),
    ],
)
def test_layouts_brightness_and_pumping(options, means):
    shots = counts(FluorescenceBackend(3, **options), basis_state("001"))
    np.testing.assert_allclose(shots.mean(axis=0), means, rtol=0.03, atol=0.1)


def test_slot_i_is_clbit_i_and_only_measured_ions_shine():
    circuit = QuantumCircuit(3, 3)
    circuit.x(0)
    circuit.measure([0, 1], [2, 0])
    shots = counts(FluorescenceBackend(3, detectors=[[0, 2], [1]]), circuit)
    np.testing.assert_allclose(shots.mean(axis=0), [32, 0, 2], rtol=0.05)


def test_mid_circuit_measurement_has_its_own_window_and_drives_control_flow():
    circuit = QuantumCircuit(2, 3)
    circuit.h(0)
    circuit.measure(0, 2)
    with circuit.if_test((2, 1)):
        circuit.x(1)
    circuit.reset(0)
    circuit.barrier()
    circuit.measure([0, 1], [0, 1])
    shots = counts(FluorescenceBackend(2, background=0, counts_per_ion=400), circuit, shots=200)
    assert {tuple(row) for row in (shots / 400).round()} == {(2, 2, 1), (1, 1, 0)}


@pytest.mark.parametrize(("gate", "width"), [("cx", 2), ("ccx", 3)])
def test_the_noise_model_acts_after_transpiling(gate, width):
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(pauli_error([("X" * width, 0.25), ("I" * width, 0.75)]), gate)
    backend = FluorescenceBackend(3, noise_model=noise, background=0)
    circuit = QuantumCircuit(width)
    getattr(circuit, gate)(*range(width))
    circuit.measure_all()
    shots = counts(backend, transpile(circuit, backend, optimization_level=0))
    assert (shots[:, 0] == 0).mean() == pytest.approx(0.25, abs=0.04)


@pytest.mark.parametrize("misread", [0, 0.2])
def test_many_noisy_ions_match_the_closed_form(misread):
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(pauli_error([("X", 0.03), ("I", 0.97)]), "ry")
    if misread:
        noise.add_readout_error([[1 - misread, misread], [misread, 1 - misread]], [0])
    angles = np.linspace(0.2, 2.9, 11)
    circuit = QuantumCircuit(11)
    for ion, angle in enumerate(angles):
        circuit.ry(angle, ion)
    circuit.measure_all()
    backend = FluorescenceBackend(11, detectors=[[ion] for ion in range(11)], noise_model=noise)
    z = 0.94 * np.cos(angles)
    z[0] *= 1 - 2 * misread
    bright = counts(backend, circuit, shots=1000) > 12
    np.testing.assert_allclose(bright.mean(axis=0), (1 + z) / 2, atol=0.05)


def test_every_circuit_and_job_has_its_own_reproducible_stream():
    first, second = basis_state("0"), basis_state("0")
    second.metadata = {"repeat": 1}

    def memory(backend, circuits, **options):
        result = backend.run(circuits, shots=50, **options).result()
        return [result.data(index)["memory"] for index in range(len(circuits))]

    backend = FluorescenceBackend(1)
    together = memory(backend, [first, first, second], seed_simulator=3)
    assert together[0] != together[1] != together[2] != together[0]
    assert memory(backend, [second], seed_simulator=3) == together[2:]
    assert memory(backend, [second], seed_simulator=4) != together[2:]

    seeded, twin = FluorescenceBackend(1, seed=5), FluorescenceBackend(1, seed=5)
    jobs = [memory(seeded, [first]) for _ in range(2)]
    assert jobs[0] != jobs[1]
    assert jobs == [memory(twin, [first]) for _ in range(2)]


def test_shots_come_in_random_order():
    circuit = QuantumCircuit(1)
    circuit.h(0)
    circuit.measure_all()
    bright = counts(FluorescenceBackend(1), circuit)[:, 0] > 12
    assert (bright[1:] != bright[:-1]).mean() == pytest.approx(0.5, abs=0.05)


def test_a_configured_backend_sampler_delivers_counts():
    circuit = basis_state("01")
    circuit.add_register(ClassicalRegister(1, "spare"))
    options = {"run_options": {"meas_level": 1, "meas_return": "single"}, "seed_simulator": 1}
    sampler = BackendSamplerV2(backend=FluorescenceBackend(2), options=options)
    data = sampler.run([circuit], shots=500).result()[0].data
    np.testing.assert_allclose(data.c.mean(axis=0), [32, 32, 0], rtol=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mean_counts": [2, 20]}, "takes 3 numbers"),
        ({"mean_counts": 20}, "takes 3 numbers"),
        ({"mean_counts": [2, -1, 4]}, "negative"),
        ({"mean_counts": [2, np.nan, 4]}, "NaN"),
        ({"mean_counts": [2, 20, 40], "background": 1}, "not both"),
        ({"counts_per_ion": [1, 2, 3]}, "one number or 2"),
        ({"detectors": [[0]]}, "each of the qubits"),
        ({"bright_state": 2}, "0 or 1"),
        ({"bright_to_dark": -0.1}, "pumping rate"),
        ({"noise_model": "none"}, "NoiseModel"),
        ({"method": "statevectr"}, "Did you mean 'statevector'"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        FluorescenceBackend(2, **options)


def test_bad_jobs_are_refused():
    backend = FluorescenceBackend(1)
    unbound = QuantumCircuit(1)
    unbound.rx(Parameter("a"), 0)
    unbound.measure_all()
    for circuit, options, message in [
        (basis_state("0"), {"seed_simulater": 1}, "Did you mean 'seed_simulator'"),
        (basis_state("0"), {"shots": 0}, "shots"),
        (basis_state("0"), {"meas_level": 0}, "meas_level"),
        (basis_state("00"), {}, "backend has 1"),
        (QuantumCircuit(1), {}, "measures nothing"),
        (unbound, {}, "Aer could not run"),
    ]:
        with pytest.raises(InputError, match=message):
            backend.run(circuit, **options)


def test_counts_keep_the_registers_apart():
    backend = FluorescenceBackend(3, detectors=[[0], [1], [2]], bright_state=1, seed=1)
    circuit = QuantumCircuit(QuantumRegister(3), ClassicalRegister(2), ClassicalRegister(1))
    circuit.x(0)
    circuit.measure(range(3), range(3))
    assert backend.run(circuit, shots=10, meas_level=2).result().get_counts() == {"0 01": 10}
