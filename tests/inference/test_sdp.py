"""The bounds' SDP where it has no interior."""

import numpy as np
import pytest

from benchmarks.simulated import ghz, random_vector
from qiskit_statemeas.inference.estimators.likelihood import sdp
from qiskit_statemeas.inference.problem.layout import Layout
from qiskit_statemeas.model.design import Design, Setting
from qiskit_statemeas.model.operators import as_state
from qiskit_statemeas.model.spaces import choose_space

Z, X, Y = (0, 0), (np.pi / 2, -np.pi / 2), (np.pi / 2, 0)


def fidelity_bounds(state, target, rotations, shared):
    qubits = len(state).bit_length() - 1
    detectors = [range(qubits)] if shared else [[qubit] for qubit in range(qubits)]
    probes = [Setting("rho", rotate=angles) for angles in rotations]
    design = Design(probes, detectors=detectors, states={"rho": target})
    space = choose_space(design, "spin" if shared else "dense")
    span, operator = Layout(design, space).probes[0].span, space.operator(design.targets["rho"])
    exact = space.operator(as_state(state, len(state)))
    return [
        sign * sdp.LowestValue(span, sign * operator, "CLARABEL").solve(exact) for sign in (1, -1)
    ]


@pytest.mark.parametrize(("qubits", "shared"), [(2, False), (4, False), (3, True), (12, True)])
@pytest.mark.parametrize("weight", [1, 0.8, 0.5])
def test_populations_alone_leave_the_phase_open(qubits, shared, weight):
    state = np.zeros(2**qubits, complex)
    state[[0, -1]] = np.sqrt(weight), np.sqrt(1 - weight) * np.exp(0.4j)
    coherence = np.sqrt(weight * (1 - weight))
    low, high = fidelity_bounds(state, ghz(qubits, 1.1), [Z], shared)
    assert (low, high) == pytest.approx((0.5 - coherence, 0.5 + coherence), abs=2e-5)
    assert low <= 0.5 - coherence + 1e-8 and high >= 0.5 + coherence - 1e-8


@pytest.mark.parametrize(("qubits", "shared"), [(2, False), (4, False), (12, True)])
@pytest.mark.parametrize("rotations", [[Z, X], [X, Y], [(0.4, 2), (1.7, 0.3), (2.5, 1)]])
@pytest.mark.parametrize("kind", ["ghz", "w", "symmetric"])
def test_the_bounds_of_a_pure_target_hold_its_own_fidelity(qubits, shared, rotations, kind):
    ones = np.bitwise_count(np.arange(2**qubits))
    amplitudes = {
        "ghz": ghz(qubits, 0.7),
        "w": (ones == 1) + 0j,
        "symmetric": random_vector(qubits + 1, 5)[ones],
    }
    low, high = fidelity_bounds(amplitudes[kind], amplitudes[kind], rotations, shared)
    assert low <= 1 + 1e-8 and 1 - 1e-6 <= high <= 1 + 5e-5
