"""For two qubits, a nearly pure state's interval does not reach past what a positive one allows."""

import numpy as np
import pytest

from benchmarks.qubit_labs import Tomography
from tests.inference.helpers import quantity, quick

PURE = Tomography(2, "random", "coherent")


def widths(lab, method):
    found = [quantity(quick(lab.dataset(seed), method=method)) for seed in range(5)]
    assert all(own.interval[0] <= own.value <= own.interval[1] for own in found)
    return np.array([np.ptp(own.interval) for own in found])


def test_a_coherent_error_gets_an_interval_near_the_likelihoods():
    auto, direct, likelihood = (widths(PURE, own) for own in ("auto", "direct", "likelihood"))
    assert np.median(auto) < 1.15 * np.median(likelihood) < np.median(direct)


def test_a_mixed_state_keeps_the_direct_interval():
    lab = Tomography(2, "random", "white", 0.8)
    assert widths(lab, "auto") == pytest.approx(widths(lab, "direct"))


def test_the_systematic_range_reaches_as_far_as_without_the_ceiling():
    found = [
        quantity(quick(PURE.dataset(0), method=method, preparation_error=0.002))
        for method in ("auto", "direct")
    ]
    assert found[0].interval[1] < found[1].interval[1] - 0.005
    auto, direct = (own.interval[1] + own.systematic[1] for own in found)
    assert auto == pytest.approx(direct)
