from itertools import combinations, islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import entr
from scipy.stats import poisson

from benchmarks.simulated import paper_example
from qiskit_statemeas import Dataset, Run
from qiskit_statemeas.inference.binning.edges import greedy_cuts, optimal_cuts, segment_information
from tests.inference.helpers import pauli_lab, prepared


def information(response, cuts):
    binned = np.add.reduceat(response, [0, *cuts], axis=1)
    return entr(binned.mean(axis=0)).sum() - entr(binned).sum(axis=1).mean()


@settings(derandomize=True, database=None, deadline=None, max_examples=25)
@given(st.integers(0, 10**6), st.integers(2, 4), st.integers(4, 9))
def test_edges_match_brute_force(seed, outcomes, cells):
    response = np.random.default_rng(seed).dirichlet([0.3] * cells, outcomes)
    segments = segment_information(response)
    for cuts in islice(optimal_cuts(segments), 4):
        best = max(information(response, own) for own in combinations(range(1, cells), len(cuts)))
        assert information(response, cuts) == pytest.approx(best, abs=1e-9)
    earlier = []
    for cuts in islice(greedy_cuts(segments), 1, 4):
        options = [sorted({*earlier, cut}) for cut in range(1, cells)]
        assert set(earlier) < set(cuts)
        best = max(information(response, own) for own in options)
        assert information(response, cuts) == pytest.approx(best, abs=1e-9)
        earlier = cuts


@pytest.mark.parametrize("binning", ["optimal", "greedy"])
def test_learned_edges_keep_the_information_that_is_reported(binning):
    binned = prepared(paper_example(shots=50_000).dataset(0), bins=5, binning=binning).bins
    truth = poisson.pmf(np.arange(120), np.array([[2], [20], [40]]))
    kept = information(truth, np.int_(binned.edges[0])) / information(truth, range(1, 120))
    assert kept > 0.97
    assert binned.summary.information_kept[0] == pytest.approx(kept, abs=0.015)


@pytest.mark.parametrize("options", [{"training_fraction": 0.1}, {"binning": "greedy"}])
def test_the_papers_split_leaves_a_tenth_of_the_reference_shots_out(options):
    binned = prepared(paper_example().dataset(0), **options).bins
    assert binned.summary.training_shots == 2000
    assert binned.counts[:4].sum() == 18_000
    assert binned.counts[4:].sum(axis=1).tolist() == [5000] * 4


def test_bits_lose_no_shots():
    binned = prepared(pauli_lab(2).dataset(0)).bins
    assert (binned.summary.method, binned.summary.training_shots) == ("discrete", 0)
    assert (binned.counts.sum(axis=1) == 1000).all()


def test_values_outside_the_training_range_fall_in_the_outer_bins():
    rng = np.random.default_rng(0)
    runs = [Run(bit, shots=rng.normal(3 * int(bit), 1, 500)) for bit in "01"]
    dataset = Dataset([*runs, Run("rho", shots=[-1e6, 1e9, 1e9])], qubits=1)
    assert prepared(dataset, bins=4).bins.counts[2].tolist() == [1, 0, 0, 2]


def test_a_value_equal_to_an_edge_falls_in_the_upper_bin():
    shots = {"0": [0, 1, 5], "1": [6, 6, 9], "rho": [5, 6, 6, 7]}
    dataset = Dataset([Run(prepare, shots=own) for prepare, own in shots.items()], qubits=1)
    assert prepared(dataset, edges=[[6]]).bins.counts.tolist() == [[3, 0], [0, 3], [1, 3]]


def test_more_shots_get_more_bins():
    few, usual, many = (
        prepared(paper_example(shots=shots).dataset(0)).bins.shape[0]
        for shots in (200, 5000, 50_000)
    )
    assert 3 <= few < usual < many and 6 <= usual <= 9
