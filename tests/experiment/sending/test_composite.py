import pickle
from collections import Counter

import pytest
from qiskit.primitives import BackendSamplerV2
from qiskit.providers import JobStatus
from qiskit_aer import AerSimulator
from qiskit_experiments.framework import (
    BatchExperiment,
    ExperimentData,
    ParallelExperiment,
)
from qiskit_experiments.library import StateTomography

from qiskit_statemeas import FluorescenceBackend, InputError, JointTomography
from tests.experiment.devices import BareJob, Device, Provider, Recorder, Service
from tests.experiment.helpers import (
    assert_fidelity,
    assert_near,
    codes,
    fast,
    ghz,
    message,
    stored,
    tilted,
)

RUN = {"shots": 1000, "seed_simulator": 1}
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


# The runtime's sampler gives every circuit the same random numbers, which can look like misfit.
@pytest.mark.filterwarnings("ignore:poor-fit", "ignore:the shots of different circuits")
@pytest.mark.parametrize(
    ("kind", "way"),
    [
        (ParallelExperiment, {"backend": counters()}),
        (BatchExperiment, {"sampler": BackendSamplerV2(backend=counters())}),
        (ParallelExperiment, {"backend": AerSimulator(), "backend_run": False}),
    ],
)
def test_a_parent_takes_the_route_of_a_lone_experiment(kind, way):
    assert_fidelities(kind(children()).run(**way, **RUN))


def test_a_parent_that_would_bypass_the_simulator_names_the_remedy():
    mixed = BatchExperiment([*children(), StateTomography(ghz(1))], counters())
    with pytest.raises(InputError, match=r"parent.run\(backend, backend_run=True\)"):
        mixed.run()
    with pytest.raises(InputError, match="bypasses"):
        ParallelExperiment(children(), counters()).run(backend_run=False)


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


def shots_by_component(data):
    totals = Counter()
    for datum in data.block_for_results().data():
        totals.update(dict.fromkeys(datum["metadata"]["composite_index"], datum["shots"]))
    return list(totals.values())


@pytest.mark.parametrize("kind", [ParallelExperiment, BatchExperiment])
def test_a_parent_keeps_the_limits_and_each_job_holds_references(kind):
    backend = Provider(keeps_metadata=False)
    parent = kind(on_unequal_qubits(), backend)
    parent.component_experiment(1).set_experiment_options(max_circuits=5)
    for result in results_of(parent.run(shots=4000)):
        assert_fidelity(result, width=0.12)
        assert sum(run.counts.sum() for run in result.runs) == 8 * 4000
        assert not result.warnings
    assert max(len(circuits) for circuits, _ in backend.log) <= 5
    assert all(any("cz" not in c.count_ops() for c in circuits) for circuits, _ in backend.log)


def test_components_get_their_rounds_and_share_the_jobs_of_each():
    backend = Device()
    parts = on_unequal_qubits()
    for part in parts:
        part.set_experiment_options(rounds=3)
    data = BatchExperiment(parts, backend).run(shots=10, analysis=None, cooling=3)
    assert [(len(circuits), shots) for circuits, shots in backend.log] == [
        (16, 4),
        (16, 3),
        (16, 3),
    ]
    assert shots_by_component(data) == [80, 80]
    assert backend.other_options == {"cooling": 3}
    parts[1].set_experiment_options(rounds=2)
    with pytest.raises(InputError, match=r"same `rounds`, got \[2, 3\]"):
        ParallelExperiment(parts, backend).run()


def test_the_circuits_of_another_kind_of_experiment_are_sent_once():
    backend = Provider()
    parts = [tilted(), StateTomography(ghz(1), physical_qubits=[3])]
    data = BatchExperiment(parts, backend).run(backend_run=True, shots=10, analysis=None)
    assert shots_by_component(data) == [80, 30]
    assert [(len(circuits), shots) for circuits, shots in backend.log] == [(16, 5), (3, 10)]
    with pytest.raises(InputError, match=r"at most 2000 shots.*another kind"):
        BatchExperiment(parts, backend).run(backend_run=True, shots=4000)
    parts[0].set_experiment_options(rounds=2)
    with pytest.raises(InputError, match="`rounds` would repeat"):
        ParallelExperiment(parts, backend).run(backend_run=True)


def test_what_reaches_ibm_keeps_its_limit_and_the_run_options():
    backend = Recorder().backend
    batch = BatchExperiment([tilted(None, qubits) for qubits in ([1, 0], [3, 4])], backend)
    batch.run(shots=1_500_000, rep_delay=4e-4, analysis=None)
    executions = backend.service.executions()
    assert max(executions) <= 10_000_000 and sum(executions) == 16 * 1_500_000
    assert {sent["options"]["rep_delay"] for sent in backend.service.inputs} == {4e-4}
    with pytest.raises(InputError, match="`cooling`"):
        batch.run(cooling=3)


def test_a_subclass_with_its_own_way_to_send_keeps_it():
    class Sending(BatchExperiment):
        def _run_jobs(self, circuits, sampler=None, **options):
            return [self.backend.run(circuits, shots=7)]

    assert shots_by_component(Sending([tilted()], Device()).run(analysis=None)) == [8 * 7]


def separately(parts, backend, **arguments):
    batch = BatchExperiment(parts, backend, **arguments)
    batch.set_experiment_options(separate_jobs=True)
    return batch


@pytest.mark.filterwarnings("ignore:missing-data", "ignore:.*jobs could not be sent")
@pytest.mark.parametrize("ending", [JobStatus.CANCELLED, OSError("quota")])
def test_a_lost_job_costs_a_batch_only_its_own_shots(ending):
    # The first job of the second component. Without arguments, `run` works on the batch itself.
    batch = separately(on_unequal_qubits(), Provider(endings={2: ending}))
    batch.set_run_options(shots=4000)
    first, second = results_of(batch.run())
    assert (codes(first), codes(second)) == (set(), {"missing-data"})
    assert sum(run.counts.sum() for run in second.runs) == 8 * 2000
    assert_fidelity(second, width=0.12)
    assert "_run_jobs" not in vars(batch)


@pytest.mark.filterwarnings("ignore:missing-data")
def test_fetched_jobs_outlive_one_that_failed():
    parent = ParallelExperiment(on_unequal_qubits(), Provider())
    jobs = parent.run(shots=4000, analysis=None).jobs()
    jobs[0] = BareJob(None, JobStatus.ERROR, parent.backend)
    data = ExperimentData(experiment=parent)
    data.add_jobs(jobs)
    first, second = results_of(parent.analysis.run(data))
    for result in (first, second):
        assert f"{jobs[0].job_id()} failed" in message(result, "missing-data")
        assert_fidelity(result, width=0.12)
    assert b"qiskit_statemeas.internals" not in pickle.dumps(data.add_analysis_callback)


@pytest.mark.filterwarnings("ignore:missing-data", "ignore:.*job missing")
@pytest.mark.parametrize("kind", [None, ParallelExperiment, BatchExperiment])
def test_a_failed_circuit_costs_only_its_own_run_and_says_why(kind):
    # The first rotation is no Clifford gate.
    rotations, backend = [(0.3, 0.0), "X"], AerSimulator(method="stabilizer")
    parts = [fast(JointTomography(ghz(1), backend, [q], rotations=rotations)) for q in (0, 1)]
    experiment = kind(parts, backend) if kind else parts[0]
    data = experiment.run(shots=50, analysis=None).block_for_results()
    for _ in range(2):
        data = experiment.analysis.run(data)
        results = results_of(data)
        assert [len(result.runs) for result in results] == [3] * (2 if kind else 1)
        assert all("stabilizer" in message(result, "missing-data") for result in results)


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
    batch = BatchExperiment(parts, Provider(endings={0: JobStatus.ERROR}))
    data = batch.run(backend_run=True, shots=5).block_for_results()
    assert "another kind of experiment" in data.analysis_errors()


@pytest.mark.filterwarnings("ignore:the shots of different circuits")
def test_fetched_jobs_and_stored_shots_go_back_to_their_parent():
    service = Service()
    parent = ParallelExperiment(on_unequal_qubits())
    sent = parent.run(
        sampler=service.sampler(Device(), simulator={"seed_simulator": 1}),
        shots=2000,
        analysis=None,
    )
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
    backend = Provider(max_circuits=8, endings={2: OSError("quota")})
    batch = BatchExperiment(on_unequal_qubits(), backend)
    with pytest.warns(UserWarning, match="1 of 4 jobs could not be sent"):
        data = batch.run(backend_run=True, analysis=None, shots=5)
    assert len(data.block_for_results().data()) == 24


def test_stored_shots_of_one_component_are_not_given_to_another():
    parts = [fast(JointTomography(ghz(1, phase), None, [phase])) for phase in (1, 2)]
    batch = separately(parts, Provider(endings={0: JobStatus.ERROR}))
    shots = stored(batch.run(shots=50, analysis=None).block_for_results()).data()
    data = ExperimentData(experiment=batch)
    data.add_data(shots)
    # A copy is an ExperimentData like any other, in which the components cannot be told.
    assert "component are lost" in batch.analysis.run(data.copy()).block_for_results().errors()
    with pytest.warns(UserWarning, match="no results: a component's jobs are not among"):
        results_of(batch.analysis.run(data))
    assert [qubit.index for qubit in data.artifacts("result").device_components] == [2]
