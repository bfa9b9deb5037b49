import cvxpy as cp
import numpy as np
import pytest

from benchmarks.simulated import (
    BELL,
    ONLY_SECOND_BRIGHT,
    PAPER_STATE,
    Bits,
    Lab,
    Photons,
    ghz,
    paper_example,
    random_vector,
    unitary_of,
    with_white_noise,
)
from qiskit_statemeas import Dataset, Run
from qiskit_statemeas.inference.estimators.likelihood import sdp
from qiskit_statemeas.inference.fit.likelihood import Estimate
from qiskit_statemeas.model.design import Setting
from qiskit_statemeas.model.settings import default_references
from tests.inference.helpers import best_fit, bounder, codes, prepared, quantity, quick
from tests.inference.oracles import odd_population_bounds

EXAMPLE = paper_example(observables={"O_2": ONLY_SECOND_BRIGHT})


def test_bounds_of_the_papers_exact_state():
    analysis = prepared(EXAMPLE.dataset(0))
    state = analysis.layout.space.coordinates([PAPER_STATE])
    exact = Estimate(state[None, None], best_fit(analysis).parameters)
    (bounds,), (identifiable,) = bounder(analysis).bounds(exact)
    assert bounds == pytest.approx(np.array([[0.9925, 0.9925], [0, 0.005]]), abs=2e-6)
    assert identifiable.tolist() == [True, False]


@pytest.mark.parametrize(("solver", "n_seeds"), [("CLARABEL", 12), ("SCS", 2)])
def test_fitted_bounds_match_the_closed_form_also_at_rank_deficient_fits(solver, n_seeds):
    lowest_eigenvalues = []
    for seed in range(n_seeds):
        analysis = prepared(EXAMPLE.dataset(seed), bins=5, sdp_solver=solver)
        fit = best_fit(analysis)
        state = analysis.layout.space.density_matrix(fit.states[0, 0])
        bounds = bounder(analysis).bounds(fit)[0][0, 1]
        assert bounds == pytest.approx(odd_population_bounds(state), abs=1e-5)
        assert bounds[0] >= 0
        lowest_eigenvalues.append(np.linalg.eigvalsh(state)[0])
    assert min(lowest_eigenvalues) < 1e-7


@pytest.mark.parametrize("largest_conic_block", [0, 12])
def test_bounds_match_the_primal_program_for_a_complex_observable(largest_conic_block, monkeypatch):
    monkeypatch.setattr(sdp, "MAX_CONIC_BLOCK", largest_conic_block)
    observable = np.random.default_rng(1).normal(size=(4, 4, 2)) @ [1, 1j]
    observable += observable.conj().T
    state = with_white_noise(random_vector(4, 2), 0.7)
    dataset = Lab(state, [[0], [1]], Bits(), 2000, observables={"o": observable}).dataset(0)
    analysis = prepared(dataset)
    fit = best_fit(analysis)
    fitted = analysis.layout.space.density_matrix(fit.states[0, 0])
    other = cp.Variable((4, 4), hermitian=True)
    unitaries = [unitary_of(run.rotate, 2) for run in dataset.runs if run.prepare == "rho"]
    same = [cp.real(cp.diag(u @ (other - fitted) @ u.conj().T)) == 0 for u in unitaries]
    value = cp.real(cp.trace(observable @ other))
    expected = [
        cp.Problem(goal(value), [other >> 0, *same]).solve("SCS", eps=1e-8)
        for goal in (cp.Minimize, cp.Maximize)
    ]
    assert np.ptp(expected) > 0.5
    assert bounder(analysis).bounds(fit)[0][0, 0] == pytest.approx(expected, abs=1e-4)


def test_a_bell_state_probed_only_in_zz_has_any_fidelity():
    settings = [*default_references([[0], [1]]), Setting("rho")]
    lab = Lab(np.outer(BELL, BELL), [[0], [1]], Bits(), 4000, BELL, settings=settings)
    result = quick(lab.dataset(0))
    fidelity = quantity(result)
    assert not fidelity.identifiable and "not-identifiable" in codes(result)
    assert fidelity.bounds == pytest.approx((0, 1), abs=0.02)
    assert fidelity.interval[0] <= fidelity.bounds[0] and fidelity.interval[1] >= fidelity.bounds[1]


def test_a_detector_that_sees_nothing_determines_nothing():
    runs = [Run(prepare, counts={"0": 60, "1": 40}) for prepare in ("0", "1", "rho")]
    fidelity = quantity(quick(Dataset(runs, qubits=1, states={"rho": "0"})))
    assert fidelity.interval == (0, 1)


def test_an_sdp_that_fails_gives_no_bounds(monkeypatch):
    monkeypatch.setattr(sdp, "_ACCURACY", -1.0)
    monkeypatch.setattr(sdp, "_MAX_ITERATIONS", 2)
    result = quick(EXAMPLE.dataset(0), bins=4)
    assert quantity(result, "O_2").bounds is None
    assert "not-converged" in codes(result)


def test_identifiable_quantities_need_no_sdp_and_others_build_theirs_once(monkeypatch):
    built, build = [], sdp.LowestValue.__init__
    monkeypatch.setattr(sdp.LowestValue, "__init__", lambda *a: built.append(1) or build(*a))
    quick(paper_example().dataset(0), bins=4, n_resamples=10)
    assert not built
    quick(EXAMPLE.dataset(0), bins=4, n_resamples=10)
    assert len(built) == 2


@pytest.mark.parametrize("ions", [1, 3, 4, 5, 6])
def test_default_probes_determine_a_ghz_fidelity_of_any_phase(ions):
    target, readout = ghz(ions, 0.7), Photons(2 + 30 * np.arange(ions + 1))
    lab = Lab(with_white_noise(target, 0.8), [list(range(ions))], readout, 4000, target)
    analysis = prepared(lab.dataset(0))
    assert bounder(analysis).determined.all()
    assert bounder(analysis).values(best_fit(analysis))[0, 0] == pytest.approx(0.8, abs=0.035)


def test_bounds_are_found_from_an_exactly_pure_state():
    target = random_vector(8, 0)
    lab = Lab(np.outer(target, target.conj()), [[0, 1, 2]], Photons([2, 32, 62, 92]), 300, target)
    analysis = prepared(lab.dataset(0))
    state = analysis.layout.space.coordinates([lab.state])
    exact = Estimate(state[None, None], analysis.model.start(analysis.counts).parameters)
    low, high = bounder(analysis).bounds(exact)[0][0, 0]
    # Swapping two ions changes nothing that is measured.
    swapped = target.reshape(2, 2, 2).swapaxes(0, 1).ravel()
    assert 0 <= low <= abs(np.vdot(swapped, target)) ** 2 and high == pytest.approx(1)
