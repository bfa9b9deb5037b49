"""If one of these fails, qiskit-experiments has moved something that internals.py relies on."""

import json
from copy import deepcopy
from unittest.mock import patch

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers import JobStatus
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2 as AerSampler
from qiskit_experiments.framework import (
    BaseAnalysis,
    BaseExperiment,
    CompositeAnalysis,
    ExperimentData,
    ExperimentDecoder,
    ExperimentEncoder,
)
from qiskit_experiments.library import StateTomography
from qiskit_experiments.library.tomography.basis import PauliMeasurementBasis
from qiskit_ibm_runtime import SamplerV2
from qiskit_ibm_runtime.server_side.sampler import SamplerV2 as ServerSampler

from qiskit_statemeas import JointTomography, JointTomographyAnalysis, internals
from tests.experiment.devices import BareJob, Device
from tests.experiment.helpers import ghz


@pytest.fixture
def experiment():
    return StateTomography(ghz(1), AerSimulator(), analysis=None)


def test_job_futures_stay_until_someone_waits(experiment):
    data = experiment.run(shots=1, backend_run=True)
    assert len(internals.job_futures(data)) == 1
    assert not internals.job_futures(data.block_for_results())


def test_a_decoded_empty_table_takes_rows_once_restored():
    data = json.loads(json.dumps(ExperimentData(), cls=ExperimentEncoder), cls=ExperimentDecoder)
    internals.restore_result_table(data)
    data.add_analysis_results(name="a", value=1)
    assert data.analysis_results(dataframe=True).value.tolist() == [1]


def test_a_composite_analysis_hands_down_its_figure_policy():
    analysis = JointTomographyAnalysis()
    CompositeAnalysis([analysis], generate_figures="never")
    assert internals.figure_policy(analysis) == "never"


def test_a_tomography_keeps_its_measurement_basis(experiment):
    assert isinstance(internals.measurement_basis(experiment), PauliMeasurementBasis)


def test_the_choice_of_backend_run_is_kept(experiment):
    for choice in (True, False):
        ran = experiment.run(shots=1, backend_run=choice).block_for_results().experiment
        assert internals.backend_run_choice(ran) is choice


def test_max_circuits_follows_the_option(experiment):
    experiment.set_experiment_options(max_circuits=2)
    assert internals.max_circuits(experiment) == 2


def test_an_analysis_can_outlive_a_failed_job():
    data, ran = ExperimentData(), []
    job = BareJob(None, JobStatus.ERROR)
    internals.set_backend_of_job(job, AerSimulator())
    data.add_jobs([job])
    with internals.despite_failed_jobs(data):
        data.add_analysis_callback(ran.append)
    assert data.block_for_results().job_status() == JobStatus.ERROR
    assert ran == [data]


def test_a_tomography_keeps_its_circuit(experiment):
    assert internals.tomography_circuit(experiment) == ghz(1)


def test_chosen_run_options_leave_out_the_defaults(experiment):
    experiment.set_run_options(shots=5)
    assert internals.chosen_run_options(experiment) == {"shots": 5}


def test_a_running_experiment_and_its_data_are_found(experiment):
    sampler, found = BackendSamplerV2(backend=AerSimulator()), []

    def look(_):
        found.extend([internals.enclosing_run(), internals.data_being_made()])
        return {}

    with patch.object(StateTomography, "_metadata", look):
        data = experiment.run(sampler=sampler, shots=1, backend_run=False).block_for_results()
    assert found == [internals.Running(data.experiment, backend_run=False), data]
    assert internals.enclosing_run() is internals.data_being_made() is None


def test_a_backend_can_tell_who_calls_it():
    seen = []

    class Watching(Device):
        def run(self, *arguments, **options):
            seen.append(internals.is_called_by_a_primitive(("qiskit_statemeas.", __name__)))
            return super().run(*arguments, **options)

        @property
        def coupling_map(self):
            notes = internals.sampler_notes(internals.program_of_local_runtime())
            seen.extend(notes.get("circuits_metadata", []))
            return super().coupling_map

    circuit = QuantumCircuit(1, metadata={"mine": 1}).measure_all(inplace=False)
    BackendSamplerV2(backend=Watching()).run([circuit], shots=1).result()
    SamplerV2(Watching()).run([circuit], shots=1).result()
    assert seen[0] is True and seen[-1] == {"mine": 1}


def test_a_twirled_local_job_is_read_without_being_spoilt():
    sampler = SamplerV2(AerSimulator(), {"twirling": {"enable_measure": True}})
    job = sampler.run([QuantumCircuit(2).measure_all(inplace=False)], shots=128)
    assert internals.result_of(job)[0]["meas"].shape == (2, 64, 2)
    notes = internals.sampler_notes(job.inputs)
    assert notes["shots"] == 64 and notes["options"]["twirling"]["enable_measure"]
    assert job.result()[0].data.meas.get_counts() == {"00": 128}


def test_the_next_sending_can_be_replaced(experiment):
    experiment.set_run_options(shots=1)

    def send(circuits, sampler, options):
        return internals.send_as_usual(experiment, circuits[:1], sampler, options)

    internals.replace_next_sending(experiment, send)
    assert [len(experiment.run().block_for_results().data()) for _ in range(2)] == [1, 3]


def test_a_datum_can_be_added_just_before_each_analysis():
    data, seen = ExperimentData(), []
    internals.before_each_analysis(data, lambda own: internals.append_datum(own, {"counts": {}}))
    for _ in range(2):
        data.add_analysis_callback(lambda own: seen.append(len(own.data())))
        data.block_for_results()
    assert seen == [1, 2]


def test_each_sampler_names_its_backend():
    backend = AerSimulator()
    samplers = (
        BackendSamplerV2(backend=backend),
        SamplerV2(backend),
        AerSampler.from_backend(backend),
    )
    assert all(internals.backend_of_sampler(sampler) is backend for sampler in samplers)
    assert internals.backend_of_sampler(StatevectorSampler()) is None


@pytest.mark.filterwarnings("ignore:The SamplerV2 class is deprecated")
def test_a_sampler_is_copied_with_other_options_or_another_seed():
    backend = AerSimulator()
    for sampler in (BackendSamplerV2(backend=backend), SamplerV2(backend), ServerSampler(backend)):
        options = deepcopy(sampler.options)
        assert internals.sampler_with(sampler, options=options).options is options
        assert sampler.options is not options
    assert internals.sampler_with(AerSampler(), seed=4).seed == 4
    seeded = internals.sampler_with(StatevectorSampler(), seed=4)
    assert seeded.seed.random() == np.random.default_rng(4).random()


def test_a_job_can_be_given_its_backend():
    job, backend = BareJob(None), AerSimulator()
    internals.set_backend_of_job(job, backend)
    assert job.backend() is backend


def test_a_job_of_qiskits_samplers_keeps_its_pubs():
    circuit = ghz(1).measure_all(inplace=False)
    job = StatevectorSampler().run([circuit], shots=1)
    job.result()
    assert [pub.circuit for pub in internals.pubs_of_job(job)] == [circuit]


@pytest.mark.parametrize(
    ("base", "ours", "hook"),
    [
        (BaseExperiment, JointTomography, "_finalize"),
        (BaseExperiment, JointTomography, "_metadata"),
        (BaseExperiment, JointTomography, "_transpiled_circuits"),
        (BaseAnalysis, JointTomographyAnalysis, "_default_options"),
        (BaseAnalysis, JointTomographyAnalysis, "_run_analysis"),
    ],
)
def test_the_hooks_that_we_override_exist(base, ours, hook):
    assert any(hook in vars(own) for own in ours.__mro__[: ours.__mro__.index(base)])
    assert hook in vars(base)
