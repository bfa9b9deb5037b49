import numpy as np
import pytest
from scipy.stats import norm

from benchmarks.many_states import many_states
from qiskit_statemeas import Dataset, InputError, Run
from tests.inference.helpers import quantity, quick

MEAN = {"a": {"fidelity": 0.5}, "b": {"fidelity": 0.5}}
DIFFERENCE = {"a": {"fidelity": 1}, "b": {"fidelity": -1}}


def two_coins(**states):
    """Few shots in the references, so that the readout's error is the larger one."""
    counts = {"0": (8000, 2000), "1": (2000, 8000), "a": (50_000, 50_000), "b": (50_000, 50_000)}
    runs = [Run(name, counts=dict(zip("01", own, strict=True))) for name, own in counts.items()]
    return Dataset(runs, qubits=1, states={"a": "0", "b": "0"} | states, observables={"X": "X"})


@pytest.mark.parametrize("method", ["direct", "likelihood"])
def test_the_shared_error_of_the_readout_is_counted_once(method):
    asked = {"mean": MEAN, "difference": DIFFERENCE}
    found = quick(two_coins(), combinations=asked, method=method).combinations
    shots, readout = 0.25 / 100_000 / 0.6**2, 2 * 0.5**2 * 0.16 / 10_000 / 0.6**2
    # It does not average down in the mean, and it cancels in the difference.
    mean = norm.interval(0.95, 0.5, np.sqrt(shots / 2 + readout))
    assert found["mean"].interval == pytest.approx(mean, abs=5e-4)
    difference = norm.interval(0.95, 0, np.sqrt(2 * shots))
    assert found["difference"].interval == pytest.approx(difference, abs=5e-4)
    assert found["difference"].spectrum == (-1, 1) and found["difference"].identifiable


def test_an_open_term_gives_a_combination_its_bounds():
    asked = {"sum": {"a": {"fidelity": 2}, "b": {"X": -0.5, "fidelity": 1}}}
    result = quick(two_coins(), combinations=asked)
    found = result.combinations["sum"]
    assert not found.identifiable and found.bounds == pytest.approx((1, 2), abs=1e-3)
    assert found.interval[0] < found.bounds[0] and found.interval[1] > found.bounds[1]
    assert any("'sum'" in warning.message for warning in result.warnings)


@pytest.mark.parametrize("method", ["direct", "likelihood"])
def test_a_stated_error_applies_to_a_combination(method):
    runs = two_coins().runs[:2]
    runs = [*runs, *(Run(name, counts={"0": 70_000, "1": 30_000}) for name in "ab")]
    asked = {"mean": MEAN, "difference": DIFFERENCE}
    found = quick(
        Dataset(runs, qubits=1, states={"a": "0", "b": "0"}),
        combinations=asked,
        preparation_error=0.02,
        method=method,
    ).combinations
    # A fidelity of 5/6 lies 1/3 from the middle, and that shrinks by twice the error.
    assert found["mean"].systematic[0] == pytest.approx(-0.04 / 3, rel=0.05)
    assert np.abs(found["difference"].systematic).max() < 1e-3


def test_pooling_many_states_keeps_their_intervals():
    dataset, truth = many_states("ions", 5, 0)
    asked = {"mean": {name: {"fidelity": 0.2} for name in truth}}
    pooled, joint = quick(dataset, combinations=asked), quick(dataset, method="likelihood")
    for name in truth:
        expected = quantity(joint, state=name).plain_interval
        found = quantity(pooled, state=name).plain_interval
        assert found == pytest.approx(expected, abs=0.15 * np.ptp(expected))
    low, high = pooled.combinations["mean"].interval
    assert low < np.mean(list(truth.values())) < high


@pytest.mark.parametrize(
    ("states", "weights", "message"),
    [
        ({}, {"c": {"fidelity": 1}}, "unknown state 'c'"),
        ({}, {"a": {"fidelty": 1}}, "Did you mean 'fidelity'"),
        ({}, {"a": {"purity": 1}}, "only fidelities and observables"),
        ({"a": None}, MEAN, "no target"),
        ({"a": np.diag([0.3, 0.7])}, MEAN, "target_overlap"),
    ],
)
def test_a_combination_that_cannot_be_formed_is_refused(states, weights, message):
    with pytest.raises(InputError, match=f"combination 'c'.*{message}"):
        quick(two_coins(**states), measures=["purity"], combinations={"c": weights})
