import numpy as np
import pytest

from benchmarks.many_states import many_states
from qiskit_statemeas.inference.fit import likelihood
from qiskit_statemeas.inference.fit.likelihood import Hold
from qiskit_statemeas.inference.fit.pooling import Pooler
from tests.inference.helpers import best_fit, prepared


@pytest.mark.parametrize("kind", ["ions", "qubits"])
@pytest.mark.parametrize("held", [False, True])
def test_solving_state_by_state_gives_the_fit_of_the_whole_matrix(kind, held, monkeypatch):
    analysis = prepared(many_states(kind, 8, seed=0)[0])
    model, counts = analysis.model, analysis.counts[None]
    operator = np.random.default_rng(0).normal(size=(1, 8, model.spaces.width))
    hold = Hold(operator, np.array([0.5]), np.array([1e4])) if held else None
    assert model.solves_by_state
    ours = analysis.fitter.fit(counts, model.start(analysis.counts), hold)
    monkeypatch.setattr(likelihood, "_MAX_JOINT_COORDINATES", 10**6)
    whole = analysis.fitter.fit(counts, model.start(analysis.counts), hold)
    assert ours.converged.all() and whole.converged.all()
    assert model.probabilities(ours) == pytest.approx(model.probabilities(whole), abs=1e-6)


def test_a_pool_of_unequal_runs_is_still_one_state():
    analysis = prepared(many_states("qubits", 6, seed=0)[0])
    fit = best_fit(analysis)
    shots = np.random.default_rng(0).integers(1000, 9000, (len(analysis.counts), 1))
    exact = shots * analysis.model.probabilities(fit)[0]
    pooled = Pooler(analysis.fitter, exact, fit).around(3)
    best = pooled.maxima[[0]]
    assert len(pooled.fitter.model.probes) <= 4
    assert pooled.fitter.model.log_likelihood(pooled.counts[None], best) > -1e-3
    assert best.states[0, 0] == pytest.approx(fit.states[0, 3], abs=2e-3)
