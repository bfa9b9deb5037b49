"""Small terms that keep intervals honest, each against a closed form or a plain simulation."""

import numpy as np
import pytest
from scipy.stats import binom, norm

from benchmarks.qubit_labs import Tomography
from qiskit_statemeas.inference.estimators.direct.draws import random_sample
from qiskit_statemeas.inference.estimators.direct.separate.calibration import (
    Calibration,
    References,
)
from qiskit_statemeas.inference.estimators.spread import Limit, Spread
from qiskit_statemeas.inference.findings import Quantity
from qiskit_statemeas.inference.questions import StateSample, Witnessed
from qiskit_statemeas.inference.questions.measures import Purity
from qiskit_statemeas.model.design import Design, Setting
from qiskit_statemeas.model.operators import PAULIS
from tests.inference.helpers import first_answer


def test_a_witness_that_was_chosen_on_the_noise_does_not_make_a_mixed_state_pure():
    """Without the correction for that choice, four intervals in ten would miss."""
    rng, error, covered = np.random.default_rng(0), 0.01, 0
    paulis = np.array([np.kron(PAULIS[a], PAULIS[b]) for a in "IXYZ" for b in "IXYZ"][1:]) / 2
    for _ in range(60):
        noise = np.tensordot(rng.normal(0, error, (11, 15)), paulis, 1)
        estimate = np.eye(4) / 4 + noise[0]
        resamples = estimate + noise[1:]
        sample = StateSample(estimate, resamples, estimate, resamples, resamples)
        purity = Witnessed(Purity(4), "rho", sample, fitted=estimate, determined=True)
        (tangent,) = purity.parts
        value = np.vdot(tangent.terms[0].operator.entries, estimate).real
        reach = 1.96 * error * 2 * np.linalg.norm(noise[0])
        found = Quantity(
            value=value,
            bounds=(value, value),
            identifiable=True,
            interval=(value - reach, value + reach),
            spectrum=(-1, 2),
        )
        covered += purity.assemble({tangent: found}, 0.95).interval[0] == 0.25
    assert covered >= 57


@pytest.mark.parametrize("direction", [-1, 1])
def test_an_uncertain_factor_gives_a_lognormal_interval(direction):
    reach = Spread(variance=0.1**2, growth=0.1**2 / 2).reach(direction, 1.96)
    assert reach == pytest.approx(abs(np.exp(direction * 0.196) - 1), rel=0.005)


def test_the_tightest_of_five_bounds_pays_for_the_choice():
    reach = Limit(0, Spread(variance=1), candidates=5).reach(1, 0.025)
    assert 1 - norm.cdf(reach) ** 5 == pytest.approx(0.025, abs=3e-4)


def test_few_drawn_stabilisers_cover_when_one_error_flips_half_of_them():
    rng, qubits, size = np.random.default_rng(0), 12, 12
    labels = ["".join(rng.choice(["I", "X"], qubits)) for _ in range(size)]
    settings = [Setting("rho", drawn=label) for label in labels]
    design = Design(settings, qubits=qubits, states={"rho": "+" * qubits})
    draws, coverage = random_sample(design, "rho", design.targets["rho"]), 0
    for flipped in range(size + 1):
        means = np.where(np.arange(size) < flipped, 0.6, 1)
        spread = draws.spread([Limit(x, Spread()) for x in means], Limit(means.mean(), Spread()))
        covers = abs(means.mean() - 0.8) <= 1.96 * spread.standard_error
        coverage += covers * binom.pmf(flipped, size, 0.5)
    assert 0.95 < coverage < 0.995


def test_scores_do_not_flatter_the_few_shots_that_they_were_learned_from():
    rng, qubits = np.random.default_rng(0), 1000
    edges = np.r_[-np.inf, np.linspace(-2, 2, 11), np.inf]
    responses = np.diff([norm.cdf(edges, -1), norm.cdf(edges, 1)])
    counts = np.array([rng.multinomial(100, response, qubits) for response in responses])
    references = References(Design([Setting(bit * qubits) for bit in "01"], qubits=qubits))
    spins = Calibration(references, counts, [12] * qubits).spins
    assert np.mean(spins @ (responses[0] - responses[1])) / 2 == pytest.approx(1, abs=0.015)


def test_the_ceiling_is_the_likelihoods_end_at_a_tenth_of_the_misses():
    dataset = Tomography(2, "random", "coherent", 0.94).dataset(0)
    strict = first_answer(dataset, method="likelihood", confidence_level=0.995, progress=False)
    assert first_answer(dataset, progress=False).ceiling == pytest.approx(
        strict.interval[1], abs=2e-4
    )
