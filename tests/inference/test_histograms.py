import numpy as np
import pytest

from qiskit_statemeas.inference.summary.histograms import raw_histograms
from qiskit_statemeas.model.readings import readings_from_histogram, readings_from_shots


def of_shots(runs, edges):
    readings = [readings_from_shots(run, None, None) for run in runs]
    return raw_histograms(readings, [run.values.real for run in readings], edges)


def test_counts_get_one_cell_for_each_whole_number():
    rng = np.random.default_rng(0)
    runs = [rng.poisson(mean, 3000) for mean in (2, 20, 40)]
    (found,) = of_shots(runs, [[8, 29.5]])
    top = max(run.max() for run in runs)
    assert (found.kind, found.detectors) == ("values", [0])
    np.testing.assert_array_equal(found.grid[0], np.arange(top + 2) - 0.5)
    np.testing.assert_array_equal(found.counts, [np.bincount(r, minlength=top + 1) for r in runs])
    assert not found.outside.any()


@pytest.mark.parametrize("scale", [1, 1e-3 * np.pi, 1e9 * np.pi])
def test_no_cell_straddles_an_edge(scale):
    shots = np.random.default_rng(1).poisson([30, 300, 600], (2000, 3)).ravel() * scale
    edges = np.array([33, 290.2, 601]) * scale
    (found,) = of_shots([shots], [edges])
    grid = found.grid[0]
    assert 100 < len(grid) < 200
    assert scale != 1 or (grid % 1 == 0.5).all()
    by_bin = np.bincount(np.digitize((grid[1:] + grid[:-1]) / 2, edges), found.counts[0])
    np.testing.assert_array_equal(by_bin, np.bincount(np.digitize(shots, edges)))


@pytest.mark.parametrize("shots", [20, 50_000])
@pytest.mark.parametrize("stray", [1e9, -1e9, 1e300])
def test_a_stray_reading_lies_outside(shots, stray):
    runs = np.random.default_rng(2).poisson(20, (2, shots)).astype(float)
    runs[1, 0] = stray
    (found,) = of_shots(runs, [[20]])
    assert found.outside.tolist() == [0, 1]
    assert found.counts.sum(axis=1).tolist() == [shots, shots - 1]
    assert np.ptp(found.grid[0]) < 60


def test_a_histogram_gives_what_its_shots_give():
    shots = np.append(np.random.default_rng(3).poisson(9, 1500), 10**9)
    table = readings_from_histogram(np.transpose(np.unique(shots, return_counts=True)), 1, None)
    (found,), (expected,) = raw_histograms([table], [table.values], [[9]]), of_shots([shots], [[9]])
    np.testing.assert_array_equal(found.counts, expected.counts)
    assert found.outside.tolist() == [1]


def test_iq_planes_and_the_pair_match_numpy():
    rng = np.random.default_rng(4)
    points = rng.normal([0, 5], [1, 2], (500, 2)) + 1j * rng.normal([-3, 9], [3, 1], (500, 2))
    found = of_shots([points], [[0.1], []])
    assert [(each.kind, each.detectors) for each in found] == [
        ("values", [0]),
        ("values", [1]),
        ("pair", [0, 1]),
        ("iq", [0]),
        ("iq", [1]),
    ]
    for each, (x, y) in (
        (found[2], points.real.T),
        (found[4], (points.real[:, 1], points.imag[:, 1])),
    ):
        np.testing.assert_array_equal(each.counts[0], np.histogram2d(x, y, each.grid)[0])
        assert each.counts.sum() == 500


def test_a_rare_bit_is_shown():
    (found,) = of_shots([[0] * 999 + [1]], [[0.5]])
    assert found.counts.tolist() == [[999, 1]]


@pytest.mark.parametrize("shots", [[0.25], [0.25] * 9, [0], [1e300, 1e300]])
def test_a_constant_reading_has_a_cell(shots):
    (found,) = of_shots([shots], [[]])
    assert found.counts.sum() == len(shots)
    assert (np.diff(found.grid[0]) > 0).all()


def test_many_runs_get_coarser_grids():
    runs = np.random.default_rng(5).normal(size=(800, 20, 2))
    found = of_shots(runs, [[0], [0]])
    assert sum(each.counts.size for each in found) < 300_000
    for each in found:
        assert (each.counts.reshape(800, -1).sum(axis=1) + each.outside == 20).all()
