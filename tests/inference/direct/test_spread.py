import numpy as np
import pytest
from scipy.stats import binom

from qiskit_statemeas.inference.estimators.direct.limits import answer_between
from qiskit_statemeas.inference.estimators.spread import Limit, Spread


def share(hits, shots):
    spread = Spread.of_means(np.array([1.0, 0]), np.array([hits, shots - hits]), np.zeros(2, int))
    limit = Limit(hits / shots, spread)
    return answer_between(limit, limit, (0, 1), 0.95).quantity


@pytest.mark.parametrize("shots", [1, 3, 10, 40, 300])
def test_a_binomial_share_is_covered_at_any_truth(shots):
    low, high = np.array([share(hits, shots).interval for hits in range(shots + 1)]).T
    truths = np.concatenate([np.linspace(0, 1, 201), 1 - np.linspace(0, 0.03, 200)])[:, None]
    chances = binom.pmf(np.arange(shots + 1), shots, truths)
    covered = (chances * ((low <= truths) & (truths <= high))).sum(axis=1)
    assert covered.min() > 0.92 and covered.mean() > 0.95


def test_many_shots_give_the_normal_interval():
    reach = 1.959964 * np.sqrt(0.3 * 0.7 / 10**6)
    assert share(300_000, 10**6).interval == pytest.approx((0.3 - reach, 0.3 + reach), 1e-5)


def test_no_error_in_n_shots_allows_about_three():
    low, high = share(1000, 1000).interval
    assert high == 1 and 3 < 1000 * (1 - low) < 3.7


def test_an_estimate_beyond_the_spectrum_gains_no_precision():
    answers = [
        answer_between(limit, limit, (0, 1), 0.95).quantity
        for limit in (Limit(value, Spread(variance=1e-4)) for value in (1, 1.02, 1.05))
    ]
    assert len({answer.interval for answer in answers}) == 1
