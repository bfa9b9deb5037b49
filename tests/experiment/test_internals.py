"""If one of these fails, qiskit-experiments has moved something that internals.py relies on."""

import json
from unittest.mock import Mock

import pytest
from qiskit_aer import AerSimulator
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

from qiskit_statemeas import JointTomography, JointTomographyAnalysis
from qiskit_statemeas.experiment import internals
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


def test_sending_takes_the_route_that_is_asked_for(experiment):
    sampler, circuits = Mock(), [ghz(1).measure_all(inplace=False)]
    assert internals.send(experiment, circuits, sampler, False) == [sampler.run.return_value]
    (job,) = internals.send(experiment, circuits, sampler, True, shots=3)
    assert sum(job.result().get_counts().values()) == 3


@pytest.mark.parametrize(
    ("base", "ours", "hook"),
    [
        (BaseExperiment, JointTomography, "_finalize"),
        (BaseExperiment, JointTomography, "_metadata"),
        (BaseExperiment, JointTomography, "_run_jobs"),
        (BaseExperiment, JointTomography, "_transpiled_circuits"),
        (BaseAnalysis, JointTomographyAnalysis, "_default_options"),
        (BaseAnalysis, JointTomographyAnalysis, "_run_analysis"),
    ],
)
def test_the_hooks_that_we_override_exist(base, ours, hook):
    assert hook in vars(ours)
    assert hook in vars(base)
