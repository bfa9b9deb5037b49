import numpy as np
import pytest

from benchmarks.gate_lab import GateLab, random_gate, words
from qiskit_statemeas.inference.questions.nearest_unitary import NearestUnitary


@pytest.mark.parametrize("angles", [{"Y": 2.5, "X": -1.0}, {"XZ": 0.9, "IY": -0.5, "ZZ": 0.01}])
def test_white_noise_leaves_the_angles_of_the_error(angles):
    qubits = len(next(iter(angles)))
    lab = GateLab(random_gate(qubits, 1), 0.3, angles)
    found = NearestUnitary(lab.choi() / 2**qubits, lab.target)
    expected = [angles.get(label, 0) for label in words("IXYZ", qubits)[1:]]
    assert found.angles == pytest.approx(expected, abs=1e-9)
    assert found.curvature == pytest.approx(0.7 / 2 * np.eye(len(expected)), abs=1e-9)


def test_the_tangents_are_the_derivatives_of_the_angles():
    target = random_gate(2, 1)
    state = GateLab(target, 0.1, {"XZ": 0.9, "IY": -0.5}, damping=0.3).choi() / 4
    state = 0.8 * state + 0.2 * GateLab(random_gate(2, 3)).choi() / 4
    step = GateLab(random_gate(2, 2), damping=0.5).choi() / 4
    up, down = (NearestUnitary(state + size * step, target).angles for size in (1e-4, -1e-4))
    tangents = NearestUnitary(state, target).tangents
    assert np.einsum("pij,ji->p", tangents, step).real == pytest.approx(
        (up - down) / 2e-4, abs=1e-5
    )
