"""The fluorescence model under a noisy laser and with unequal ions."""

import numpy as np
import pytest
from scipy.stats import poisson

from benchmarks.faulty import Flicker, UnequalIons
from benchmarks.simulated import Photons, bell, paper_example
from qiskit_statemeas import InputError
from qiskit_statemeas.model.responses.broadening import BroadenedResponse
from qiskit_statemeas.model.responses.photon_counts import Brightness, as_pairs
from tests.inference.helpers import codes, prepared, quantity, quick

EDGES = [1, 3, 8, 15, 24, 33, 45]


def matrix(noise, spread):
    """For a background of 2 and 19 counts an ion, without pumping."""
    model = BroadenedResponse(Brightness(2, 2, 19, 1), EDGES, noise)
    shares = np.array([2 / 23, 19 / 40, 0, 0, noise**2, 0.5, 0, spread**2])
    return model.matrix(as_pairs(shares)[None])[0]


def in_bins(means):
    return np.diff(poisson.cdf([-1, *(np.array(EDGES) - 1), 1000], np.reshape(means, (-1, 1))))


def test_two_unequal_ions_give_two_poisson_peaks():
    expected = [in_bins(means).mean(axis=0) for means in ([2], [2 + 15.2, 2 + 22.8], [40])]
    assert matrix(0, 0.2) == pytest.approx(np.array(expected), abs=1e-9)


def test_intensity_noise_matches_a_sum_over_many_gains():
    gains = np.random.default_rng(0).normal(1, 0.25, 50_000).clip(0)
    expected = [in_bins(2 + 19 * bright * gains).mean(axis=0) for bright in range(3)]
    assert matrix(0.25, 0) == pytest.approx(np.array(expected), abs=0.004)


@pytest.mark.parametrize(
    ("readout", "noise", "spread"),
    [
        (Flicker(0.25), 0.25, 0),
        (Flicker(0.2, skewed=True), 0.2, 0),
        (UnequalIons([14, 24]), 0, 5 / 19),
    ],
)
def test_the_fault_is_measured_and_the_interval_holds(readout, noise, spread):
    result = quick(bell(0.95, 5000, readout=readout).dataset(0), response="fluorescence")
    (found,) = result.response.parameters
    assert found["intensity_noise"] == pytest.approx(noise, abs=0.05)
    assert found["brightness_spread"] == pytest.approx(spread, abs=0.05)
    assert quantity(result).interval[0] < 0.95 < quantity(result).interval[1]
    assert codes(result) == []


def test_unequal_ions_in_an_asymmetric_state_are_named():
    lab = paper_example(state=np.diag([0, 1, 0, 0]), readout=UnequalIons([14, 24]), target=None)
    warnings = {w.code: w.message for w in quick(lab.dataset(0), response="fluorescence").warnings}
    assert "unequal ions" in warnings["poor-fit"]


def test_automatic_edges_resolve_the_dark_peak_and_a_steady_laser_adds_no_parameter():
    dataset = bell(0.95, 3000, readout=Photons([0.65, 28.65, 56.65])).dataset(0)
    result = quick(dataset, response="fluorescence")
    (found,) = result.response.parameters
    assert result.edges[0][0] == 1 and result.edges[0][1] <= 3
    assert found["background"] == pytest.approx(0.65, abs=0.04)
    assert "intensity_noise" not in found


def test_a_third_level_with_its_own_signal_is_refused():
    with pytest.raises(InputError, match="only bright and dark"):
        prepared(bell(0.95, 100).dataset(0), response="fluorescence", leakage="own")
