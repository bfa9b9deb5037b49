"""The routes to a backend."""

import tracemalloc
import warnings
from unittest.mock import patch

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2 as AerSampler
from qiskit_ibm_runtime import IBMBackend, SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2, FakeSherbrooke

from qiskit_statemeas import (
    FluorescenceBackend,
    InputError,
    JointTomography,
    JointTomographyAnalysis,
    dataset_from_qiskit,
)
from qiskit_statemeas.experiment.sending.routes import needs_runtime_sampler
from tests.experiment.devices import Device, Recorder
from tests.experiment.helpers import FAST, assert_near, fast, ghz, means, row, tables


def counter():
    return FluorescenceBackend(2, mean_counts=[2, 20, 40])


def measure(experiment, **options):
    options = {"shots": 300, "seed_simulator": 1, **options}
    return dataset_from_qiskit(experiment.run(analysis=None, **options))


def test_a_plain_run_delivers_reproducible_photon_counts():
    experiment = JointTomography(ghz(2))
    dataset = measure(experiment, backend=counter())
    np.testing.assert_allclose(means(dataset)[[0, 2], 0], [40, 2], rtol=0.1)
    assert tables(measure(experiment, backend=counter())) == tables(dataset)
    assert tables(measure(experiment, backend=counter(), seed_simulator=2)) != tables(dataset)


def test_an_unconfigured_backend_sampler_keeps_level_and_seed():
    # With two registers, that sampler repeats every slot.
    experiment = JointTomography(QuantumCircuit(2, 3).compose(ghz(2)))
    sampler = BackendSamplerV2(backend=counter())
    found = measure(experiment, sampler=sampler)
    assert tables(found) == tables(measure(experiment, backend=counter()))
    assert sampler.options.run_options is None


@pytest.mark.filterwarnings("ignore:.*no QubitProperties")
@pytest.mark.parametrize("level", [1, 2])
def test_bits_never_pass_for_photon_counts(level):
    experiment = JointTomography(ghz(2), counter(), references=["00", "01", "11"], rotations=["ZZ"])
    with pytest.raises(InputError, match="backend_run=True"):
        experiment.run(backend_run=False)
    sampler = SamplerV2(counter())
    sampler.options.execution.meas_type = "kerneled" if level == 1 else "classified"
    result = sampler.run(experiment.circuits(), shots=20).result()
    with pytest.raises(InputError, match=r"bits, not photon counts.*backend_run=True"):
        dataset_from_qiskit(result)


def test_aer_answers_a_request_for_level_one_with_bits():
    experiment = JointTomography(ghz(2), AerSimulator())
    assert tables(measure(experiment, meas_level=1)) == tables(measure(experiment))


@pytest.mark.parametrize("backend", [AerSimulator(), FluorescenceBackend(1)])
@pytest.mark.parametrize("max_circuits", [None, 1])
def test_repeated_settings_get_different_shots(backend, max_circuits):
    experiment = JointTomography(ghz(1), backend, rotations=["Z", "Z"])
    experiment.set_experiment_options(max_circuits=max_circuits)
    first, second = measure(experiment).readings[-2:]
    assert abs(np.corrcoef(first.values[:, 0], second.values[:, 0])[0, 1]) < 0.2


def test_ibm_hardware_gets_the_runtime_sampler_and_others_their_own_run():
    assert needs_runtime_sampler(IBMBackend.__new__(IBMBackend))
    backend = BasicSimulator()
    with patch.object(backend, "run", wraps=backend.run) as run:
        assert len(measure(JointTomography(ghz(2), backend)).runs) == 8
    assert run.call_count == 1


def test_a_given_sampler_is_used():
    backend, sampler = (
        GenericBackendV2(2, seed=1),
        StatevectorSampler(seed=np.random.default_rng(1)),
    )
    sampler._backend = backend
    with patch.object(backend, "run") as run:
        assert len(measure(JointTomography(ghz(2)), sampler=sampler).runs) == 8
    run.assert_not_called()


def test_the_runtime_route_keeps_the_metadata():
    experiment = JointTomography(ghz(1), AerSimulator(), rotations=["X"])
    np.testing.assert_array_equal(means(measure(experiment, backend_run=False)), [[0], [1], [0]])


def test_a_fake_device_with_its_own_noise():
    experiment = JointTomography(ghz(2, 1.0), FakeManilaV2(), [3, 2], target=ghz(2))
    data = fast(experiment).run(shots=1000, seed_simulator=1)
    assert_near(row(data, "state_fidelity"), 0.76, width=0.12)
    # Qubit 2 of this device is misread about one time in ten.
    assert row(data, "readout_response").value[3, 3] < 0.9


def test_two_qubits_of_a_127_qubit_device():
    backend = FakeSherbrooke()
    # The noise model of the whole device takes seconds to build.
    backend.sim = AerSimulator()
    experiment = JointTomography(ghz(2), backend, physical_qubits=[126, 125])
    data = experiment.run(analysis=None, shots=1000, seed_simulator=1).block_for_results()
    assert data.backend_name == "fake_sherbrooke"
    fidelity = row(JointTomographyAnalysis().run(data, target=ghz(2), **FAST), "state_fidelity")
    assert_near(fidelity, 1, width=0.08)
    assert [qubit.index for qubit in fidelity.components] == [126, 125]
    tracemalloc.start()
    dataset = dataset_from_qiskit(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert dataset.qubits == 2
    # Less than one number for each shot and qubit of the device.
    assert peak < 8 * 8000 * 127 / 4


def sent_options(**run_options):
    """The options of the Runtime sampler at each job, and those of the user's afterwards."""
    seen = []

    class Recording(SamplerV2):
        def run(self, pubs, *, shots=None):
            seen.append(self.options)
            return super().run(pubs, shots=shots)

    sampler = Recording(AerSimulator(), options={"execution": {"meas_type": "kerneled"}})
    experiment = JointTomography(ghz(1), rotations=["X"], analysis=None)
    experiment.set_experiment_options(rounds=2)
    experiment.run(sampler=sampler, shots=4, **run_options).block_for_results()
    return seen, sampler.options


@pytest.mark.filterwarnings("ignore:`init_qubits`")
def test_run_options_reach_a_runtime_sampler_which_keeps_its_own():
    seen, after = sent_options(rep_delay=4e-4, init_qubits=False, seed_simulator=9)
    assert {(o.execution.rep_delay, o.execution.init_qubits) for o in seen} == {(4e-4, False)}
    assert {o.execution.meas_type for o in seen} == {"kerneled"}
    assert seen[0].simulator.seed_simulator == 9 != seen[1].simulator.seed_simulator
    assert after.execution.rep_delay is after.simulator.seed_simulator is None
    assert sent_options(meas_level=2)[0][0].execution.meas_type == "classified"


def test_run_options_reach_the_backend_behind_a_backend_sampler():
    backend = Device()
    measure(JointTomography(ghz(1)), sampler=BackendSamplerV2(backend=backend), cooling=3)
    assert backend.other_options == {"cooling": 3}


@pytest.mark.parametrize(
    ("sampler", "options"),
    [
        (SamplerV2(Device()), {"cooling": 3}),
        (SamplerV2(Device()), {"rep_delay": "soon"}),
        (BackendSamplerV2(backend=Device()), {"meas_level": 1}),
        (StatevectorSampler(), {"rep_delay": 1e-3}),
        (None, {"rounds": 2}),
    ],
)
def test_a_run_option_that_cannot_arrive_is_refused_by_name(sampler, options):
    with pytest.raises(InputError, match=f"`{next(iter(options))}`"):
        JointTomography(ghz(1), Device()).run(sampler=sampler, **options)


@pytest.mark.parametrize(
    "way",
    [
        {"backend": AerSimulator(seed_simulator=3)},
        {"sampler": BackendSamplerV2(backend=AerSimulator(), options={"seed_simulator": 3})},
        {"sampler": AerSampler(seed=3)},
        {"sampler": StatevectorSampler(seed=3)},
    ],
)
def test_a_seed_that_is_set_elsewhere_does_not_repeat_between_rounds(way):
    experiment = JointTomography(ghz(1), rotations=["Z"], analysis=None)
    experiment.set_experiment_options(rounds=6)
    first, again = (dataset_from_qiskit(experiment.run(shots=360, **way)) for _ in range(2))
    assert len({readings.values.tobytes() for readings in first.readings[-6:]}) == 6
    assert tables(first) == tables(again)


def test_ibms_stated_limit_on_the_shots_of_a_circuit_is_none():
    service = Recorder()
    JointTomography(ghz(1), service.backend, rotations=["X"]).run(shots=200_000, analysis=None)
    assert service.executions() == [3 * 200_000]


@pytest.mark.parametrize(
    "way",
    [
        {"init_qubits": False},
        {"sampler": SamplerV2(AerSimulator(), {"execution": {"init_qubits": False}})},
    ],
)
def test_without_a_reset_there_is_a_warning_before_anything_is_sent(way):
    backend = Device()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(UserWarning, match="`init_qubits` is off"):
            JointTomography(ghz(1), backend).run(**way)
    assert not backend.log


def test_conditions_are_refused_on_a_sampler_of_iq_points():
    heralded = QuantumCircuit(2, 1)
    heralded.measure(1, 0)
    experiment = JointTomography(
        heralded, None, None, [0], conditional_circuit_clbits=[0], target="0"
    )
    with pytest.raises(InputError, match="bits"):
        experiment.run(sampler=SamplerV2(Device(), {"execution": {"meas_type": "kerneled"}}))
