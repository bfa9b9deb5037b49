"""Providers with limits, failing jobs and a readout that drifts."""

import warnings
from unittest.mock import patch

import pytest
from qiskit.providers import JobStatus

from qiskit_statemeas import InputError, JointTomographyAnalysis
from tests.experiment.devices import BareJob, Provider
from tests.experiment.helpers import (
    TILTED,
    analysed,
    assert_fidelity,
    codes,
    message,
    result_of,
    stored,
    tilted,
)

pytestmark = pytest.mark.filterwarnings("ignore:missing-data", "ignore:.*Is a job missing")


def on(backend, **options):
    experiment = tilted(backend)
    experiment.set_experiment_options(**options)
    return experiment


def shots_in(result):
    return sum(run.counts.sum() for run in result.runs)


def test_a_providers_limits_are_kept_without_being_asked():
    backend = Provider(max_circuits=5)
    experiment = on(backend)
    experiment.set_run_options(shots=9000)
    result = result_of(experiment.run())
    assert_fidelity(result)
    assert shots_in(result) == 8 * 9000
    assert not result.warnings
    assert len(backend.log) == experiment.job_info()["Total number of jobs"] == 10
    assert all(any("cz" not in c.count_ops() for c in circuits) for circuits, _ in backend.log)


@pytest.mark.filterwarnings("ignore:drift", "ignore:poor-fit", "ignore:scatter")
def test_with_rounds_a_drifting_readout_leaves_the_interval_covering():
    # The errors rise from 1% and 9% to 5% and 13%.
    backend = Provider(max_circuits=5, drift=0.04 / 8)
    fidelity = result_of(on(backend).run(shots=8000)).states["state"].quantities["fidelity"]
    assert fidelity.interval[0] < TILTED < fidelity.interval[1]


@pytest.mark.filterwarnings("ignore:drift", "ignore:poor-fit", "ignore:scatter")
def test_references_at_both_ends_keep_a_single_pass_covering():
    # With room for one pass, the way back is a job of its own, whose errors are 4% higher.
    backend = Provider(max_circuits=8, drift=0.04)
    fidelity = result_of(on(backend).run(shots=2000)).states["state"].quantities["fidelity"]
    assert fidelity.interval[0] < TILTED < fidelity.interval[1]
    is_probe = ["cz" in circuit.count_ops() for circuits, _ in backend.log for circuit in circuits]
    assert is_probe == [False] * 4 + [True] * 8 + [False] * 4
    assert [shots for _, shots in backend.log] == [1000, 1000]


@pytest.mark.filterwarnings("ignore:separate-jobs")
def test_a_single_pass_over_several_jobs_is_pointed_out():
    assert "separate-jobs" in codes(result_of(on(Provider(max_circuits=5), rounds=1).run()))


@pytest.mark.parametrize(
    ("ending", "said"), [(JobStatus.ERROR, "failed"), (JobStatus.CANCELLED, "was cancelled")]
)
def test_a_job_that_fails_costs_only_its_own_shots(ending, said):
    data = on(Provider(endings={1: ending})).run(shots=6000)
    results = [result_of(data), analysed(data.jobs()), analysed(stored(data))]
    for result in results:
        assert_fidelity(result)
        assert shots_in(result) == 8 * 4000
        assert data.job_ids[1] in message(result, "missing-data")
        assert "24 runs that were to be taken, 8 are missing" in message(result, "missing-data")
    assert said in message(results[0], "missing-data")


def test_when_too_little_is_left_the_error_names_the_loss():
    endings = dict.fromkeys([0, 1], JobStatus.ERROR)
    jobs = on(Provider(endings=endings)).run(shots=4000, analysis=None).jobs()
    with pytest.raises(InputError, match=r"no results: job .* failed \(.*lost an ion"):
        analysed(jobs)
    experiment = on(Provider(endings={1: JobStatus.ERROR}, max_circuits=1), rounds=1)
    with pytest.raises(InputError, match=r"cannot determine.* Job .* failed"):
        analysed(experiment.run(analysis=None).jobs(), response="free")


def test_a_job_that_is_refused_loses_no_other_even_if_warnings_are_errors():
    backend = Provider(endings={1: OSError("quota")})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        data = on(backend).run(shots=6000, analysis=None)
    assert "1 of 3 jobs could not be sent: OSError('quota')" in str(caught[0].message)
    assert len(data.jobs()) == 2
    assert "8 are missing" in message(analysed(data), "missing-data")
    with pytest.raises(OSError, match="quota"):
        on(Provider(endings={0: OSError("quota")})).run()


def test_an_interrupt_names_the_jobs_that_were_sent():
    with pytest.raises(KeyboardInterrupt) as caught:
        on(Provider(endings={1: KeyboardInterrupt()})).run(shots=4000)
    assert "These jobs were sent: ['" in caught.value.__notes__[0]


def test_nothing_is_raised_once_jobs_were_sent():
    with (
        patch.object(BareJob, "backend", side_effect=NotImplementedError),
        patch.object(JointTomographyAnalysis, "run", side_effect=RuntimeError("no thread")),
        pytest.warns(UserWarning, match="were sent, but then came.*no thread"),
    ):
        data = on(Provider()).run(shots=10)
    assert len(data.block_for_results().data()) == 16


def test_metadata_that_a_provider_drops_is_put_back():
    data = on(Provider(keeps_metadata=False)).run(shots=4000, analysis=None).block_for_results()
    result = analysed(stored(data))
    assert_fidelity(result)
    assert not result.warnings
