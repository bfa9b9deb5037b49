from itertools import combinations, islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import entr
from scipy.stats import norm, poisson

from benchmarks.simulated import paper_example
from qiskit_statemeas import Dataset, Run
from qiskit_statemeas.inference.binning.detectors import bin_detectors
from qiskit_statemeas.inference.binning.edges import greedy_cuts, optimal_cuts, segment_information
from qiskit_statemeas.inference.options import Options
from qiskit_statemeas.model.readings import readings_from_shots
from tests.inference.helpers import pauli_lab, prepared, quantity, quick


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
    assert 3 <= few < usual < many and 6 <= usual <= 10


@pytest.mark.parametrize("shots", [1000, 5000])
def test_the_outer_bins_are_out_of_the_middle_peaks_reach(shots):
    edges = prepared(paper_example(shots=shots).dataset(0)).bins.edges[0]
    assert poisson.cdf(edges[0] - 1, 20) < 0.002 and poisson.sf(edges[-1] - 1, 20) < 0.002
    assert poisson.cdf(edges[0] - 1, 2) > 0.5 and poisson.sf(edges[-1] - 1, 40) > 0.5


def test_by_default_no_shot_is_set_aside_and_the_seed_does_not_move_the_value():
    dataset = paper_example(shots=1000).dataset(7)
    results = [quick(dataset, seed=seed) for seed in range(3)]
    assert [run.counts.sum() for run in results[0].runs] == [1000] * 8
    assert np.ptp([quantity(result).value for result in results]) < 1e-5


def test_the_papers_split_depends_on_the_seed():
    dataset = paper_example(shots=1000).dataset(7)
    edges = [prepared(dataset, training_fraction=0.1, seed=seed).bins.edges for seed in range(3)]
    assert edges[0] != edges[1] or edges[0] != edges[2]


def test_edges_hardly_differ_between_data_sets():
    edges = [prepared(paper_example().dataset(seed), bins=3).bins.edges[0] for seed in range(8)]
    # The Poisson peaks of means 2, 20 and 40 cross at 7.8 and 28.9.
    assert np.abs(np.subtract(edges, [8, 29])).max() <= 1


def as_readings(*tables):
    return [readings_from_shots(table, None, None) for table in tables]


def test_a_threshold_does_not_flatter_the_shots_that_chose_it():
    rng, detectors, shots = np.random.default_rng(0), 156, 500
    readings = as_readings(*(rng.normal(mean, 1, (shots, detectors)) for mean in (0, 4)))
    binned = bin_detectors(readings, [0, 1], [np.eye(2)] * detectors, Options(), most_bins=2)
    edges = np.ravel(binned.edges)
    misread = binned.marginals[0, :, 1] + binned.marginals[1, :, 0]
    # The threshold with the fewest errors would hide 2.5 of the 23 shots of each detector.
    assert misread.mean() == pytest.approx(
        shots * (norm.sf(edges) + norm.sf(4 - edges)).mean(), abs=1
    )
    assert edges == pytest.approx(2, abs=0.4)


def test_a_narrow_dark_peak_beside_a_very_wide_bright_one_is_resolved():
    rng = np.random.default_rng(0)
    dark, bright = rng.normal(0, 5, 4000), rng.exponential(2000, 4000) + rng.normal(0, 5, 4000)
    binned = bin_detectors(as_readings(dark, bright), [0, 1], [np.eye(2)], Options(), most_bins=2)
    assert binned.marginals[0, 0, 1] + binned.marginals[1, 0, 0] < 0.02 * 4000


@pytest.mark.parametrize("glitch", [300 + 100j, 25j, -40, 1e30j])
@pytest.mark.parametrize("signal", ["iq", "voltage"])
def test_a_few_wild_points_turn_no_axis_and_move_no_edge(signal, glitch):
    rng = np.random.default_rng(4)
    ground, excited = rng.normal(size=(2, 4000, 2)) @ [1, 1j] + [[0], [3]]
    spoilt = ground + glitch * (np.arange(4000) % 100 == 7)
    part = np.array if signal == "iq" else lambda points: points.real + points.imag / 2
    clean, wild = (
        bin_detectors(as_readings(part(own), part(excited)), [0, 1], [np.eye(2)], Options())
        for own in (ground, spoilt)
    )
    assert wild.edges[0] == pytest.approx(clean.edges[0], abs=0.15)
    if signal == "iq":
        assert wild.summary.iq_axes == pytest.approx(clean.summary.iq_axes, rel=0.01)


def test_a_few_levels_that_are_not_whole_get_no_empty_bin():
    rng, levels = np.random.default_rng(0), np.array([0.1, 0.2, 0.3, 0.4, 0.5])
    tables = [levels[rng.binomial(4, chance, 3000)] for chance in (0.2, 0.8)]
    binned = bin_detectors(as_readings(*tables), [0, 1], [np.eye(2)], Options(bins=4))
    assert binned.shape == [4] and binned.marginals.sum(axis=0).min() > 0


@pytest.mark.parametrize("shots", [2000, 10_000, 20_000])
def test_two_like_peaks_get_an_edge_at_their_threshold(shots):
    tables = np.random.default_rng(0).normal([[0], [4.5]], 1, (2, shots))
    (edges,) = bin_detectors(as_readings(*tables), [0, 1], [np.eye(2)], Options()).edges
    assert np.abs(np.subtract(edges, 2.25)).min() < 0.15
