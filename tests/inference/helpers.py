import numpy as np

from benchmarks.simulated import Bits, Lab, random_vector, with_white_noise
from qiskit_statemeas import analyze
from qiskit_statemeas.inference.binning.bins import bin_readings
from qiskit_statemeas.inference.estimators.likelihood.bounds import Bounder
from qiskit_statemeas.inference.fit.steps import build_model
from qiskit_statemeas.inference.options import Options
from qiskit_statemeas.inference.problem.posing import pose
from qiskit_statemeas.inference.questions import questions_of


def quick(dataset, **options):
    return analyze(dataset, **{"n_resamples": 0, "progress": False} | options)


def quantity(result, name="fidelity", state="rho"):
    return result.states[state].quantities[name]


def codes(result):
    return [warning.code for warning in result.warnings]


def prepared(dataset, **options):
    """The binned problem, for tests that need no intervals."""
    return build_model(bin_readings(pose(dataset, Options.from_mapping(options))))


def bounder(analysis):
    return Bounder(analysis.model, questions_of(analysis.layout), analysis.options.sdp_solver)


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
