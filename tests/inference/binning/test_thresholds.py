"""One threshold: where it lies, and when it is taken."""

import numpy as np
import pytest
from scipy.stats import norm

from benchmarks.arrays import Camera, GhzRow, Signals
from qiskit_statemeas import Dataset, Run
from qiskit_statemeas.inference.binning.detectors import bin_detectors
from qiskit_statemeas.inference.options import Options
from qiskit_statemeas.model.readings import readings_from_shots
from tests.inference.helpers import prepared, quantity, quick


def binned(*tables, **options):
    readings = [readings_from_shots(table, None, None) for table in tables]
    populations = [np.eye(2)] * readings[0].values.shape[1]
    return bin_detectors(readings, [0, 1], populations, Options(**options))


@pytest.mark.parametrize("qubits", [2, 8])
def test_two_bins_part_two_poisson_peaks_where_they_cross(qubits):
    dataset = GhzRow(qubits, Camera(0, counts=27), shots=50).dataset(0)
    assert np.ravel(quick(dataset, bins=2).edges) == pytest.approx(27 / np.log(28) + 0.5, abs=1.5)


def test_peaks_of_another_shape_get_the_threshold_that_misreads_least():
    rng = np.random.default_rng(0)
    dark, bright = rng.normal(0, 5, 4000), rng.exponential(2000, 4000) + rng.normal(0, 5, 4000)
    assert 10 < binned(dark, bright, bins=2).edges[0][0] < 25


def test_with_thirty_shots_the_probes_place_the_axis_and_the_threshold():
    rng, detectors, readout = np.random.default_rng(0), 60, Signals(iq=True)
    bits = [np.full((30, detectors), bit) for bit in (0, 1)] + [
        rng.integers(2, size=(2000, detectors))
    ]
    found = binned(*(readout(own, rng) for own in bits))
    assert (found.summary.method, set(found.shape)) == ("threshold", {2})
    axes, centres = found.summary.iq_axes, np.exp(0.7j * np.arange(detectors))
    # From the references alone, the axes would be off by 0.15 rad.
    assert np.angle(axes / centres).std() < 0.05
    edges = (np.ravel(found.edges) + (found.summary.iq_origins * axes.conj()).real) / abs(axes)
    errors = (norm.sf(edges / 0.27) + norm.sf((1 - edges) / 0.27)) / 2
    assert errors.mean() == pytest.approx(norm.sf(0.5 / 0.27), rel=0.03)


def test_few_shots_of_voltages_give_the_interval_of_their_bits():
    """Scores learned from them gave an interval narrower by a fifth, which covered 86%."""
    datasets = [GhzRow(7, Signals(), 30, 100, 0.8, 0.6).dataset(seed) for seed in range(9)]
    widths = [
        np.median([np.ptp(quantity(quick(dataset, **options)).interval) for dataset in datasets])
        for options in ({}, {"edges": [[0.5]] * 7})
    ]
    assert widths[0] == pytest.approx(widths[1], rel=0.1)


def test_few_shots_of_a_few_distinct_counts_get_a_threshold_too():
    result = quick(GhzRow(7, Camera(0, counts=2, background=0.05), 40, 20).dataset(0))
    assert result.edges == [[1]] * 7


def test_a_shot_that_two_detectors_misread_among_thirty_does_not_jam_the_fit():
    problem = prepared(GhzRow(2, Signals(iq=True), 30, population=0.9, contrast=0.7).dataset(24))
    fit = problem.fitter.fit(problem.counts[None], problem.model.start(problem.counts))
    assert problem.counts[:2, [0, 3]].min(axis=1).max() == 1 and fit.converged.all()


def test_probes_in_other_units_do_not_move_the_threshold():
    dark, bright, probe = np.random.default_rng(0).normal([[0], [1], [1]], 0.1, (3, 40))
    runs = [Run("0", shots=dark), Run("1", shots=bright), Run("rho", shots=1000 * probe)]
    assert prepared(Dataset(runs, qubits=1)).bins.edges[0] == pytest.approx([0.5], abs=0.15)
