from types import SimpleNamespace

import numpy as np

from benchmarks.simulated import Bits, Lab, random_vector, with_white_noise
from qiskit_statemeas import analyze
from qiskit_statemeas.inference.answering import answer
from qiskit_statemeas.inference.binning.bins import bin_readings
from qiskit_statemeas.inference.estimators.likelihood.bounds import Bounder
from qiskit_statemeas.inference.fit.steps import build_fitter
from qiskit_statemeas.inference.groundwork import groundwork_for
from qiskit_statemeas.inference.options import Options
from qiskit_statemeas.inference.problem.expectation import expectation_of
from qiskit_statemeas.inference.problem.posing import pose
from qiskit_statemeas.inference.questions import questions_of
from qiskit_statemeas.model.imperfections import with_imperfections


def quick(dataset, **options):
    return analyze(dataset, **{"n_resamples": 0, "progress": False} | options)


def quantity(result, name="fidelity", state="rho"):
    return result.states[state].quantities[name]


def codes(result):
    return [warning.code for warning in result.warnings]


def prepared(dataset, **options):
    """The binned problem, for tests that need no intervals."""
    options = Options.from_mapping(options)
    dataset = with_imperfections(dataset, options.initial_excitation, options.leakage)
    problem, bins = bin_readings(pose(dataset, options))
    fitter, counts = build_fitter(problem, bins), problem.layout.merged(bins.counts)
    return SimpleNamespace(
        **vars(problem), bins=bins, fitter=fitter, model=fitter.model, counts=counts
    )


def answered(dataset, plain=False, **options):
    """The answers, without the steps that follow them."""
    options = Options.from_mapping(options)
    dataset = with_imperfections(dataset, options.initial_excitation, options.leakage)
    respondent = groundwork_for(dataset)(dataset, options).respondent
    return answer(questions_of(dataset, options), respondent, plain)


def first_answer(dataset, **options):
    return next(iter(answered(dataset, **options).quantities.values()))


def bounder(analysis):
    questions = questions_of(analysis.dataset, analysis.options)
    posed = [expectation_of(each.linear, analysis.layout) for each in questions if each.linear]
    return Bounder(analysis.model, posed, analysis.options.sdp_solver)


def best_fit(analysis):
    fit = analysis.fitter.maxima(analysis.counts, np.random.default_rng(0))[[0]]
    assert fit.converged.all()
    return fit


def score(analysis, fit):
    return analysis.model.log_likelihood(analysis.counts[None], fit)[0]


def pauli_lab(qubits, fidelity=0.9, shots=1000, **more):
    """Pauli tomography of a random complex state, on bits with readout errors."""
    target, detectors = random_vector(2**qubits, 3), [[qubit] for qubit in range(qubits)]
    state = with_white_noise(target, fidelity)
    return Lab(state, detectors, more.pop("readout", Bits()), shots, target, pauli=True, **more)
