import os

import numpy as np
import pytest
from joblib import parallel_config
from scipy.stats import chi2, norm

from benchmarks.simulated import ONLY_SECOND_BRIGHT, paper_example
from qiskit_statemeas import ConvergenceError, Dataset, Run
from qiskit_statemeas.inference.estimators.likelihood import bootstrap
from qiskit_statemeas.inference.estimators.likelihood.bootstrap import (
    basic_interval,
    bias_corrected_interval,
    p_value,
)
from qiskit_statemeas.inference.parallel import run_chunks
from tests.inference.helpers import codes, pauli_lab, quantity, quick


def coins(*heads):
    runs = [Run("rho", counts={"0": own, "1": 1000 - own}) for own in heads]
    return Dataset(runs, qubits=1, states={"rho": "0"})


@pytest.mark.parametrize("resampling", ["parametric", "nonparametric"])
def test_bootstrap_of_a_binomial(resampling):
    result = quick(coins(715, 685), response="ideal", n_resamples=2000, resampling=resampling)
    found, error = quantity(result), np.sqrt(0.7 * 0.3 / 2000)
    assert found.standard_error == pytest.approx(error, rel=0.05)
    for interval in (found.bootstrap_basic, found.bootstrap_bias_corrected):
        assert interval == pytest.approx(norm.interval(0.95, 0.7, error), abs=0.2 * error)
    expected = chi2.sf(-2 * result.fit.log_likelihood_ratio, 1)
    assert result.fit.p_value == pytest.approx(expected, abs=0.025)


def test_only_nonparametric_resamples_follow_each_runs_own_frequencies():
    errors = [
        quantity(
            quick(coins(1000, 0), response="ideal", n_resamples=50, resampling=kind)
        ).standard_error
        for kind in ("parametric", "nonparametric")
    ]
    assert errors[0] > 0.005 and errors[1] < 1e-4


def test_both_intervals_undo_a_known_bias_of_each_bound():
    resampled = norm.ppf((np.arange(20_000) + 0.5) / 20_000)[:, None] + [10.3, 19.8]
    expected = (10 - 0.3 - 1.96, 20 + 0.2 + 1.96)
    assert basic_interval((10, 20), resampled, 0.95) == pytest.approx(expected, abs=0.01)
    assert bias_corrected_interval((10, 20), resampled, 0.95) == pytest.approx(expected, abs=0.01)


def test_a_p_value_is_never_zero():
    assert p_value(-1e6, -np.arange(99.0)) == 0.01


def test_failed_resamples_are_counted_and_reported(monkeypatch):
    refit = bootstrap.Resampler._refit

    def failing(*arguments):
        tables, fits = refit(*arguments)
        fits.converged[:7] = False
        return tables, fits

    monkeypatch.setattr(bootstrap.Resampler, "_refit", failing)
    result = quick(pauli_lab(1).dataset(0), n_resamples=50)
    assert (result.bootstrap.n_resamples, result.bootstrap.n_failed) == (50, 7)
    assert len(quantity(result).resampled_bounds) == 43 and "failed-resamples" in codes(result)


def numbers(**options):
    dataset = paper_example(shots=500, observables={"O_2": ONLY_SECOND_BRIGHT}).dataset(0)
    content = quick(dataset, bins=3, n_resamples=12, **options).to_dict()
    return content["states"], content["fit"], content["bootstrap"]


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(bootstrap, "_MAX_CHUNK", 3)


def test_one_seed_gives_one_result_however_the_work_is_split(small_chunks):
    alone = numbers(seed=5)
    assert numbers(seed=5, n_jobs=2) == alone
    assert numbers(seed=6) != alone


def test_a_dask_cluster_gives_the_same_result(small_chunks):
    from dask.distributed import Client, LocalCluster

    alone = numbers()
    with (
        LocalCluster(2, 1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        with parallel_config("dask"):
            assert numbers() == alone
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
        assert sum(done.values()) > 0


def test_a_worker_that_dies_is_an_error_not_a_shorter_sample():
    def work(index, size):
        return os._exit(1) if index == 2 else size

    with pytest.raises(ConvergenceError, match="a worker died"):
        run_chunks(work, [5] * 4, n_jobs=2, progress=False, description="resamples")
