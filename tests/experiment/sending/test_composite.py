import pytest
from qiskit.primitives import BackendSamplerV2
from qiskit.providers import JobStatus
from qiskit_aer import AerSimulator
from qiskit_experiments.framework import (
    BatchExperiment,
    ExperimentData,
    ExperimentStatus,
    ParallelExperiment,
)
from qiskit_experiments.library import StateTomography
from qiskit_ibm_runtime import SamplerV2

from qiskit_statemeas import FluorescenceBackend, InputError, JointTomography
from tests.experiment.devices import Device, Provider, Service
from tests.experiment.helpers import (
    assert_fidelity,
    assert_near,
    codes,
    fast,
    ghz,
    lopsided,
    message,
    stored,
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


@pytest.mark.filterwarnings("ignore:.*there are no results")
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


def separately(parts, backend, **arguments):
    batch = BatchExperiment(parts, backend, **arguments)
    batch.set_experiment_options(separate_jobs=True)
    return batch


@pytest.mark.filterwarnings("ignore:missing-data", "ignore:.*jobs could not be sent")
@pytest.mark.parametrize("ending", [JobStatus.ERROR, JobStatus.CANCELLED, OSError("quota")])
def test_a_lost_job_costs_a_batch_only_its_own_shots(ending):
    # The first job of the second component. Without arguments, `run` works on the batch itself.
    batch = separately(on_unequal_qubits(), Provider(endings={2: ending}))
    batch.set_run_options(shots=4000)
    first, second = results_of(batch.run())
    assert (codes(first), codes(second)) == (set(), {"missing-data"})
    assert sum(run.counts.sum() for run in second.runs) == 8 * 2000
    assert_fidelity(second, width=0.12)
    assert "_run_jobs" not in vars(batch)


@pytest.mark.filterwarnings("ignore:missing-data", "ignore:separate-jobs", "ignore:.*job missing")
@pytest.mark.filterwarnings("ignore:not-identifiable", "ignore:scatter")
def test_a_parallel_experiment_outlives_a_failed_job():
    parts = [
        fast(JointTomography(lopsided(), None, qubits, rotations="pauli", reference_repeats=2))
        for qubits in ([1, 0], [2, 3])
    ]
    parent = ParallelExperiment(parts, Provider(max_circuits=15, endings={1: JobStatus.ERROR}))
    results = results_of(parent.run(backend_run=True, shots=2000))
    assert len(results) == 2
    for result in results:
        assert "failed" in message(result, "missing-data")
        assert_fidelity(result, 1, width=0.15)


@pytest.mark.parametrize("flatten", [True, False])
def test_a_component_that_loses_everything_does_not_cost_the_next(flatten):
    backend = Provider(endings={0: JobStatus.ERROR})
    batch = separately(on_unequal_qubits(), backend, flatten_results=flatten)
    with pytest.warns(UserWarning, match="failed: there are no results: job .* failed"):
        data = batch.run(shots=2000).block_for_results()
    own = data if flatten else data.child_data(1)
    assert_fidelity(own.artifacts("result").data, width=0.12)
    assert [qubit.index for qubit in own.artifacts("result").device_components] == [2, 3]


def test_another_kind_of_experiment_is_not_analysed_without_its_lost_circuits():
    parts = [StateTomography(ghz(1)), tilted()]
    batch = BatchExperiment(parts, Provider(max_circuits=2, endings={0: JobStatus.ERROR}))
    data = batch.run(backend_run=True, shots=5).block_for_results()
    assert "another kind of experiment" in data.analysis_errors()


def test_fetched_jobs_and_stored_shots_go_back_to_their_parent():
    service = Service()
    parent = ParallelExperiment(on_unequal_qubits())
    sent = parent.run(sampler=service.sampler(Device()), shots=2000, analysis=None)
    fetched, loaded = ExperimentData(experiment=parent), ExperimentData(experiment=parent)
    fetched.add_jobs([service.job(job_id) for job_id in sent.job_ids])
    loaded.add_data(stored(sent.block_for_results()).data())
    for data in (fetched, loaded):
        first, second = results_of(parent.analysis.run(data))
        assert_fidelity(first)
        assert_fidelity(second)


def test_a_later_component_is_refused_before_the_first_is_sent():
    backend = Provider()
    batch = separately(on_unequal_qubits(), backend)
    batch.component_experiment(1).set_experiment_options(rounds=1)
    with pytest.raises(InputError, match="`rounds` of at least 2"):
        batch.run(shots=4000)
    assert not backend.log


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
