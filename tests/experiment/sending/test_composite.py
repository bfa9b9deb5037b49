import pytest
from qiskit.primitives import BackendSamplerV2
from qiskit.providers import JobStatus
from qiskit_aer import AerSimulator
from qiskit_experiments.framework import BatchExperiment, ExperimentStatus, ParallelExperiment
from qiskit_ibm_runtime import SamplerV2

from qiskit_statemeas import FluorescenceBackend, InputError, JointTomography
from tests.experiment.devices import Device, Provider
from tests.experiment.helpers import (
    assert_fidelity,
    assert_near,
    codes,
    fast,
    ghz,
    tilted,
)

RUN = {"shots": 600, "seed_simulator": 1}
# Fidelities to the Bell state: 0.77 and 0.23.
PHASES = {1.0: 0.7702, 2.14: 0.2305}


def children(second=(3, 1)):
    return [
        fast(JointTomography(ghz(2, phase), physical_qubits=qubits, target=ghz(2)))
        for phase, qubits in zip(PHASES, [(0, 2), second], strict=True)
    ]


def counters():
    return FluorescenceBackend(4, detectors=[[0, 2], [1, 3]])


def assert_fidelities(data):
    assert not data.block_for_results().errors()
    table = data.analysis_results("state_fidelity", dataframe=True)
    for (_, found), truth in zip(table.iterrows(), PHASES.values(), strict=True):
        assert_near(found, truth, width=0.15)
    assert [qubit.index for qubit in table.components.iloc[1]] == [3, 1]


@pytest.mark.parametrize("kind", [ParallelExperiment, BatchExperiment])
def test_on_the_photon_counter(kind):
    assert_fidelities(kind(children()).run(counters(), backend_run=True, **RUN))


# The runtime's sampler gives every circuit the same random numbers, which can look like misfit.
@pytest.mark.filterwarnings("ignore:poor-fit", "ignore:the shots of different circuits")
@pytest.mark.parametrize(
    ("kind", "backend_run"), [(ParallelExperiment, False), (BatchExperiment, True)]
)
def test_on_aer(kind, backend_run):
    assert_fidelities(kind(children()).run(AerSimulator(), backend_run=backend_run, **RUN))


def test_separate_jobs_need_no_flag():
    batch = BatchExperiment(children(), counters())
    batch.set_experiment_options(separate_jobs=True)
    assert_fidelities(batch.run(**RUN))


@pytest.mark.filterwarnings("ignore:.*no QubitProperties")
def test_a_bypassed_simulator_fails_the_parent_and_names_the_remedy():
    data = ParallelExperiment(children(), counters()).run(shots=20).block_for_results()
    assert data.status() == ExperimentStatus.ERROR
    assert "parent.run(backend, backend_run=True)" in data.errors()
    assert data.analysis_results(dataframe=True).empty


def test_a_sampler_on_the_parent_names_its_remedy_which_works():
    parent = ParallelExperiment(children())
    with pytest.warns(UserWarning, match='"run_options": {"meas_level": 1}'):
        data = parent.run(sampler=BackendSamplerV2(backend=counters())).block_for_results()
    assert data.status() == ExperimentStatus.ERROR
    options = {"run_options": {"meas_level": 1}, "seed_simulator": 1}
    sampler = BackendSamplerV2(backend=counters(), options=options)
    assert_fidelities(parent.run(sampler=sampler, shots=600))


def test_parallel_experiments_cannot_share_a_counter():
    nested = BatchExperiment([ParallelExperiment(children())], FluorescenceBackend(4))
    with pytest.raises(InputError, match="photons would be mixed"):
        nested.run(backend_run=True)


def test_options_can_be_broadcast():
    parent = ParallelExperiment(children())
    parent.analysis.set_options(seed=7, broadcast=True)
    assert parent.component_experiment(1).analysis.options.seed == 7


def on_unequal_qubits():
    return [tilted(None, [1, 0]), tilted(None, [2, 3])]


def results_of(data):
    assert not data.block_for_results().analysis_errors()
    return [artifact.data for artifact in data.artifacts()]


@pytest.mark.filterwarnings("ignore:separate-jobs")
@pytest.mark.parametrize("kind", [ParallelExperiment, BatchExperiment])
def test_each_job_of_a_parent_holds_references_and_the_split_is_named(kind):
    backend = Device()
    parent = kind(on_unequal_qubits(), backend)
    parent.set_experiment_options(max_circuits=3)
    for result in results_of(parent.run(backend_run=True, shots=4000)):
        assert_fidelity(result, width=0.12)
        assert codes(result) == {"separate-jobs"}
    assert all(any("cz" not in c.count_ops() for c in circuits) for circuits, _ in backend.log)


def test_separate_jobs_get_their_rounds_and_other_parents_refuse_them():
    backend = Provider()
    batch = BatchExperiment(on_unequal_qubits(), backend)
    with pytest.raises(InputError, match=r"at most 2000 shots.*separate_jobs=True"):
        batch.run(backend_run=True, shots=4000)
    batch.component_experiment(0).set_experiment_options(rounds=3)
    with pytest.raises(InputError, match=r"`rounds`.*separate_jobs=True"):
        batch.run(backend_run=True)
    assert not backend.log
    batch.set_experiment_options(separate_jobs=True)
    for result in results_of(batch.run(shots=4000)):
        assert_fidelity(result, width=0.12)
        assert not result.warnings
    assert [shots for _, shots in backend.log] == [1334, 1333, 1333, 2000, 2000]


def test_an_option_that_a_parent_would_drop_is_refused():
    with pytest.raises(InputError, match="`rep_delay`"):
        ParallelExperiment(on_unequal_qubits()).run(sampler=SamplerV2(Device()), rep_delay=1e-3)


@pytest.mark.filterwarnings("ignore:missing-data", "ignore:.*Is a job missing")
def test_after_a_failed_job_the_parents_analysis_can_be_run_on_the_rest():
    batch = BatchExperiment(on_unequal_qubits(), Provider(endings={1: JobStatus.ERROR}))
    batch.set_experiment_options(separate_jobs=True)
    data = batch.run(shots=4000).block_for_results()
    first, second = results_of(batch.analysis.run(data))
    assert (codes(first), codes(second)) == ({"missing-data"}, set())
    assert_fidelity(first, width=0.12)


def test_a_parent_keeps_its_jobs_if_they_have_no_backend_or_one_is_refused():
    backend = Provider(max_circuits=4, endings={2: OSError("quota")})
    batch = BatchExperiment(on_unequal_qubits(), backend)
    with pytest.warns(UserWarning, match="1 of 4 jobs could not be sent"):
        data = batch.run(backend_run=True, analysis=None, shots=5)
    assert len(data.block_for_results().data()) == 12


def test_a_component_without_data_is_not_given_those_of_the_next():
    parts = [JointTomography(ghz(1, phase)) for phase in (1, 2)]
    batch = BatchExperiment(parts, Provider(endings={0: JobStatus.ERROR}))
    batch.set_experiment_options(separate_jobs=True)
    data = batch.run(shots=5, analysis=None).block_for_results()
    assert (
        "all jobs of a component are lost" in batch.analysis.run(data).block_for_results().errors()
    )
