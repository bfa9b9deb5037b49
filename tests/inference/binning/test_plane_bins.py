"""IQ points of a detector with three outcomes."""

import numpy as np
import pytest

from qiskit_statemeas import Dataset, Result, Run
from qiskit_statemeas.inference.binning.plane import bins_in_plane
from tests.inference.helpers import prepared, quantity, quick

CENTRES = np.array([0, 3.5, 1.5 + 3j])
POPULATIONS = [0.15, 0.6, 0.25]


def clouds(shots=4000, widths=(1, 1, 1)):
    """Of the three levels, and of a mixture."""
    rng = np.random.default_rng(0)
    levels = [*np.repeat([[0], [1], [2]], shots, axis=1), rng.choice(3, shots, p=POPULATIONS)]
    noise = rng.normal(size=(4, shots, 2)) @ [1, 1j]
    return CENTRES[levels] + np.take(widths, levels) * noise


def qutrit(points):
    runs = [Run(level, shots=own) for level, own in zip(np.eye(3), points, strict=False)]
    povm = [np.diag(row) for row in np.eye(3)]
    return Dataset([*runs, Run("rho", shots=points[3])], povm=povm, states={"rho": [0, 1, 0]})


def nearest_centre(points):
    return np.abs(points[..., None] - CENTRES).argmin(axis=-1)


def test_the_interval_is_narrower_than_after_sorting_by_the_nearest_centre(tmp_path):
    result, hard = quick(qutrit(clouds())), quick(qutrit(nearest_centre(clouds())))
    low, high = quantity(result).interval
    assert low < 0.6 < high and high - low < np.ptp(quantity(hard).interval)
    result.save(tmp_path / "result.json")
    (plane,) = Result.load(tmp_path / "result.json").binning.planes
    assert np.bincount(bins_in_plane(plane, clouds()[3])).tolist() == result.runs[3].counts.tolist()


def test_three_bins_of_round_clouds_are_those_of_the_nearest_centre():
    binned = prepared(qutrit(clouds()), bins=3).bins
    assert (np.array(binned.bins) == nearest_centre(clouds())).mean() > 0.985


def test_the_clouds_are_found_in_the_users_units_despite_decay_and_wild_points():
    points = clouds(widths=(0.5, 1, 1))
    points[2, ::20] = points[1, ::20]
    points[0, ::100] += 200 - 50j
    points[3, 0] = 1e7
    scale = 1e-3 * np.exp(2j)
    (plane,) = prepared(qutrit(scale * points + 5)).bins.summary.planes
    assert (plane.centres - 5) / scale == pytest.approx(CENTRES, abs=0.1)
    assert plane.covariances * 1e6 == pytest.approx(
        np.multiply.outer([0.25, 1, 1], np.eye(2)), abs=0.1
    )


def test_turning_the_plane_changes_no_count():
    first, second = (prepared(qutrit(own)).counts for own in (clouds(), -3e4j * clouds() + 7))
    assert first.tolist() == second.tolist()


def test_clouds_without_any_noise_get_a_bin_each():
    counts = prepared(qutrit(clouds(100, widths=(0, 0, 0)))).bins.counts
    assert counts[:3].tolist() == (100 * np.eye(3)).tolist()
