import numpy as np
import pytest

from benchmarks.simulated import BELL, Photons, paper_example, with_white_noise
from qiskit_statemeas.inference.fit.first_order import first_order_fit
from qiskit_statemeas.inference.fit.likelihood import Estimate, Hold
from tests.inference.helpers import (
    best_fit,
    bounder,
    codes,
    pauli_lab,
    prepared,
    quantity,
    quick,
    score,
)
from tests.inference.oracles import PlainProblem

DIM = Photons([0.5, 1.5, 2.5])
PROBLEMS = {
    "paper": (paper_example(), {"bins": 5}),
    "dim": (paper_example(readout=DIM, state=with_white_noise(BELL, 0.8), shots=1000), {"bins": 4}),
    "empty-bins": (paper_example(shots=300), {"edges": [[8, 9, 30, 200, 300]]}),
    "independent": (pauli_lab(2), {"response": "independent"}),
    "fluorescence": (paper_example(shots=500), {"response": "fluorescence"}),
}


@pytest.mark.parametrize("lab", [pauli_lab(1), paper_example(readout=DIM, shots=1000)])
def test_the_fit_reaches_the_maximum_of_a_plain_optimiser(lab):
    dataset = lab.dataset(1)
    result = quick(dataset, edges=[[1]] if lab.qubits == 1 else [[1, 3]])
    problem = PlainProblem(dataset, result)
    ratio = result.fit.log_likelihood_ratio
    state = result.states["rho"].density_matrix
    assert problem.log_likelihood_ratio(state, result.response.matrix) == pytest.approx(ratio)
    assert problem.maximum()[0] == pytest.approx(ratio, abs=1e-3)


@pytest.mark.parametrize("name", PROBLEMS)
def test_auto_agrees_with_tightly_converged_alternation(name):
    lab, options = PROBLEMS[name]
    dataset = lab.dataset(2)
    auto = prepared(dataset, **options)
    paper = prepared(
        dataset, solver="alternating", state_threshold=3e-3, response_threshold=3e-3, **options
    )
    ours, theirs = best_fit(auto), best_fit(paper)
    assert -1e-5 < score(auto, ours) - score(paper, theirs) < 1e-2
    assert bounder(auto).values(ours) == pytest.approx(bounder(paper).values(theirs), abs=1e-3)


@pytest.mark.parametrize("name", PROBLEMS)
def test_first_order_solver_agrees_with_newton_free_and_held(name):
    lab, options = PROBLEMS[name]
    analysis = prepared(lab.dataset(3), **options)
    model, fitter, counts = analysis.model, analysis.fitter, analysis.counts[None]
    start = model.start(analysis.counts)
    operator = bounder(analysis).questions[0].operator[None, None]
    for hold in (None, Hold(operator, np.array([0.7]), np.array([1e4]))):
        newton = fitter.fit(counts, start, hold)
        first = first_order_fit(model, counts, start, fitter.stopping, hold)
        assert newton.converged[0] and first.converged[0]
        energies = [0 if hold is None else hold.energy(fit.states)[0] for fit in (newton, first)]
        assert score(analysis, first) - energies[1] == pytest.approx(
            score(analysis, newton) - energies[0], abs=1e-3
        )


def test_resamples_are_fitted_to_within_a_thousandth_of_their_maximum():
    analysis = prepared(paper_example().dataset(4))
    model, fit = analysis.model, best_fit(analysis)
    shots = analysis.counts.sum(axis=1).astype(int)
    rng = np.random.default_rng(0)
    tables = rng.multinomial(shots, model.probabilities(fit)[0], (60, len(shots))).astype(float)
    rough = analysis.fitter.rough().fit(tables, fit)
    tight = analysis.fitter.fit(tables, model.start(analysis.counts))
    assert rough.converged.all()
    assert (model.log_likelihood(tables, tight) - model.log_likelihood(tables, rough)).max() < 1e-3


def test_stopping_bounds_exceed_what_either_half_can_still_gain():
    analysis = prepared(pauli_lab(2).dataset(5))
    model, best = analysis.model, best_fit(analysis)
    moved = model.blended(best, 0.02)
    for half, estimate in enumerate(
        [Estimate(moved.states, best.parameters), Estimate(best.states, moved.parameters)]
    ):
        gain = score(analysis, best) - score(analysis, estimate)
        assert 0.5 < gain <= model.gaps(analysis.counts[None], estimate)[half][0]


def test_the_highest_of_several_maxima_is_found():
    lab = paper_example(readout=DIM, state=with_white_noise(BELL, 0.8), shots=200)
    rng, with_second_maximum = np.random.default_rng(0), 0
    for seed in range(12):
        analysis = prepared(lab.dataset(seed), bins=4)
        start = analysis.model.start(analysis.counts)
        starts = Estimate.joined([analysis.fitter._random_start(start, rng) for _ in range(20)])
        tables = np.repeat(analysis.counts[None], 20, axis=0)
        scores = analysis.model.log_likelihood(tables, analysis.fitter.fit(tables, starts))
        with_second_maximum += np.ptp(scores) > 1e-2
        assert score(analysis, best_fit(analysis)) > scores.max() - 1e-3
    assert with_second_maximum


@pytest.mark.parametrize("solver", ["auto", "alternating"])
def test_a_fit_that_is_cut_short_says_so_and_has_no_error_bars(solver):
    result = quick(paper_example().dataset(0), solver=solver, max_iterations=1, n_resamples=20)
    fidelity = quantity(result)
    assert not result.fit.converged and "not-converged" in codes(result)
    assert fidelity.bounds is fidelity.interval is result.fit.p_value is result.bootstrap is None


def test_the_papers_solver_meets_its_thresholds_and_gets_the_same_interval():
    dataset = paper_example().dataset(6)
    paper, auto = quick(dataset, solver="alternating"), quick(dataset)
    assert paper.fit.solver == "alternating" and paper.fit.converged
    assert paper.fit.state_gap <= 0.3 and paper.fit.response_gap <= 0.25
    assert quantity(paper).interval == pytest.approx(quantity(auto).interval, abs=1e-6)


def test_the_papers_example_centres_on_its_fidelity_with_its_spread():
    values = []
    for seed in range(100):
        analysis = prepared(paper_example().dataset(seed), bins=5, seed=seed)
        fit = analysis.fitter.fit(analysis.counts[None], analysis.model.start(analysis.counts))
        values.append(bounder(analysis).values(fit)[0, 0])
    assert np.mean(values) == pytest.approx(0.9925, abs=6e-4)
    assert np.std(values) == pytest.approx(0.0022, abs=4e-4)


def test_five_qubits_are_fitted_by_the_first_order_solver():
    analysis = prepared(pauli_lab(5, fidelity=0.3, shots=2000).dataset(0))
    assert (analysis.fitter.name, analysis.family.name) == ("first-order", "independent")
    assert bounder(analysis).values(best_fit(analysis))[0, 0] == pytest.approx(0.3, abs=0.02)


def test_the_first_order_solver_converges_with_very_many_shots():
    analysis = prepared(pauli_lab(2, fidelity=0.98).dataset(0), response="independent")
    model, counts = analysis.model, 1e3 * analysis.counts[None]
    start = model.start(counts[0])
    first = first_order_fit(model, counts, start, analysis.fitter.stopping)
    best = model.log_likelihood(counts, analysis.fitter.fit(counts, start))
    assert first.converged[0]
    assert model.log_likelihood(counts, first) == pytest.approx(best, abs=1e-3)
