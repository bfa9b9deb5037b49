"""What must hold for any state, readout and number of shots."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.simulated import Lab, Photons, random_vector, with_white_noise
from tests.inference.helpers import best_fit, bounder, prepared, quantity, quick, score


def seeded(examples):
    return settings(derandomize=True, database=None, deadline=None, max_examples=examples)


@st.composite
def experiments(draw):
    detectors = draw(st.sampled_from([[[0]], [[0, 1]], [[0], [1]]]))
    seed, dimension = draw(st.integers(0, 10**6)), 2 ** sum(map(len, detectors))
    state = with_white_noise(random_vector(dimension, seed), draw(st.floats(0.5, 1)))
    readout = Photons(0.5 + draw(st.floats(2, 30)) * np.arange(len(detectors[0]) + 1))
    shots = draw(st.sampled_from([100, 500, 5000]))
    lab = Lab(state, detectors, readout, shots, random_vector(dimension, seed + 1))
    return lab, lab.runs(seed)


@seeded(20)
@given(experiments())
def test_the_fit_is_physical_and_its_value_lies_within_its_bounds(experiment):
    lab, runs = experiment
    analysis = prepared(lab.dataset_of(runs))
    fit = best_fit(analysis)
    state = analysis.layout.space.density_matrix(fit.states[0, 0])
    assert np.allclose(state, state.conj().T) and np.trace(state) == pytest.approx(1)
    assert np.linalg.eigvalsh(state)[0] > -1e-12
    (response,) = analysis.model.response.matrix(fit.parameters)
    assert response.min() >= 0 and response.sum(axis=1) == pytest.approx(1)
    low, high = bounder(analysis).bounds(fit)[0][0, 0]
    value = (lab.target.conj() @ state @ lab.target).real
    assert 0 <= low <= value + 1e-12 and value - 1e-12 <= high <= 1


@seeded(8)
@given(experiments())
def test_the_likelihood_never_falls_as_the_papers_solver_goes_on(experiment):
    lab, runs = experiment
    analysis = prepared(lab.dataset_of(runs), solver="alternating")
    start, scores = analysis.model.start(analysis.counts), []
    for rounds in (1, 2, 3, 5):
        stopping = replace(analysis.fitter.stopping, max_iterations=rounds)
        fit = replace(analysis.fitter, stopping=stopping).fit(analysis.counts[None], start)
        scores.append(score(analysis, fit))
    assert (np.diff([score(analysis, start), *scores]) >= -1e-9).all()


@seeded(4)
@given(experiments())
def test_the_order_of_the_runs_does_not_matter(experiment):
    lab, runs = experiment
    shuffled = [runs[index] for index in np.random.default_rng(0).permutation(len(runs))]
    first, second = (quick(lab.dataset_of(own), n_resamples=10) for own in (runs, shuffled))
    assert first.edges == second.edges and first.fit.p_value == second.fit.p_value
    for field in ("value", "bounds", "interval", "bootstrap_basic"):
        expected = getattr(quantity(first), field)
        assert getattr(quantity(second), field) == pytest.approx(expected, abs=1e-6)
