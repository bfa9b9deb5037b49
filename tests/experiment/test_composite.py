import pytest
from qiskit.primitives import BackendSamplerV2
from qiskit_aer import AerSimulator
from qiskit_experiments.framework import BatchExperiment, ExperimentStatus, ParallelExperiment

from qiskit_statemeas import FluorescenceBackend, InputError, JointTomography
from tests.experiment.helpers import assert_near, fast, ghz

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
