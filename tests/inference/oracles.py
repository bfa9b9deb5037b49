"""Slow, plain versions of the inference, which share no code with it."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax, xlogy

from benchmarks.simulated import unitary_of


class PlainProblem:
    """One unknown state of qubits and a free response, with the counts that a result used."""

    def __init__(self, dataset, result):
        self.counts = np.array([run.counts for run in result.runs], float)
        self.dimension = 2**dataset.qubits
        self.prepares = [run.prepare for run in dataset.runs]
        self.unitaries = np.array([unitary_of(r.rotate, dataset.qubits) for r in dataset.runs])
        outcomes, stride = np.zeros(self.dimension, int), 1
        for group in dataset.detectors:
            outcomes += stride * sum(np.arange(self.dimension) >> qubit & 1 for qubit in group)
            stride *= len(group) + 1
        self.membership = np.eye(stride)[outcomes]
        self.response = result.response.matrix

    def populations(self, state):
        basis = np.eye(self.dimension)
        states = [state if p == "rho" else np.diag(basis[int(p or "0", 2)]) for p in self.prepares]
        diagonals = np.einsum("rij,rjk,rik->ri", self.unitaries, states, self.unitaries.conj())
        return diagonals.real.clip(0) @ self.membership

    def log_likelihood_ratio(self, state, response):
        expected = self.counts.sum(axis=1, keepdims=True) * (self.populations(state) @ response)
        return -xlogy(self.counts, self.counts / (expected + 1e-300)).sum()

    def maximum(self, operator=None, value=None):
        """The best log-likelihood ratio and its state; if given, among those with this value."""
        size = self.dimension

        def unpacked(variables):
            factor = variables[: 2 * size**2].reshape(size, size, 2) @ [1, 1j]
            state = factor @ factor.conj().T
            logits = variables[2 * size**2 :].reshape(self.response.shape)
            return state / np.trace(state).real, softmax(logits, axis=1)

        def miss(variables):
            return 100 * (np.trace(operator @ unpacked(variables)[0]).real - value)

        rng = np.random.default_rng(0)
        factor = np.eye(size)[..., None] + 0.1 * rng.normal(size=(size, size, 2))
        start = np.r_[factor.ravel(), np.log(self.response + 0.02).ravel()]
        best = minimize(
            lambda variables: -self.log_likelihood_ratio(*unpacked(variables)) / 100,
            start,
            method="SLSQP",
            constraints=[] if operator is None else [{"type": "eq", "fun": miss}],
            options={"ftol": 1e-11, "maxiter": 1000},
        )
        return -100 * best.fun, unpacked(best.x)[0]


def odd_population_bounds(state):
    """The closed form for |01><01| under the paper's rotations."""
    a, c = (v @ state @ v / 2 for v in np.array([[0, 1, 1, 0], [0, 1, -1, 0]]))
    middle, spread = (a + c).real / 2, np.sqrt(max((a * c).real, 0))
    return middle - spread, middle + spread
