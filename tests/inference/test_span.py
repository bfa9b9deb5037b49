import numpy as np
import pytest

from benchmarks.simulated import ghz
from qiskit_statemeas.inference.problem import state_probes
from qiskit_statemeas.inference.problem.probes import has_rounded_angles
from qiskit_statemeas.model.design import Design, Setting
from qiskit_statemeas.model.spaces import choose_space


def spanned(rotations, detectors, target=None):
    """The span, and the coordinates of the target."""
    probes = [Setting("s", rotate=angles) for angles in rotations]
    design = Design(probes, detectors=detectors, states={"s": target})
    space = choose_space(design, "auto")
    operator = None if target is None else space.operator(design.targets["s"])
    rounded = has_rounded_angles(probes)
    return state_probes.StateProbes(
        space, design.rotations, design.system.n_outcomes, rounded
    ).span, operator


def test_the_span_by_subsets_is_that_of_the_effects(monkeypatch):
    rotations = np.random.default_rng(0).uniform(0, 3, (7, 3, 2))
    rotations[:4, 0] = rotations[0, 0]
    plain = spanned(rotations, [[0], [1], [2]])[0].basis
    monkeypatch.setattr(state_probes, "_LEAST_COORDINATES_BY_SUBSET", 0)
    fast = spanned(rotations, [[0], [1], [2]])[0].basis
    assert len(fast) == len(plain) < 64
    np.testing.assert_allclose(fast.T @ fast, plain.T @ plain, atol=1e-9)


@pytest.mark.parametrize("detectors", [[[0], [1], [2]], [range(3)], [range(8)], [range(14)]])
@pytest.mark.parametrize("phase", [0, 0.7, 2.1])
def test_three_decimals_neither_open_a_fidelity_nor_add_directions(detectors, phase):
    qubits = sum(map(len, detectors))
    # A whole turn, in which each axis comes twice, with opposite signs.
    azimuths = (phase + np.pi * np.arange(2 * qubits)) / qubits
    exact = np.array([(0, 0), (np.pi, 0), *((np.pi / 2, a - np.pi / 2) for a in azimuths)])
    true, operator = spanned(exact, detectors, ghz(qubits, phase))
    typed, _ = spanned(exact.round(3), detectors, ghz(qubits, phase))
    assert true.determines(operator) and typed.determines(operator)
    assert len(typed.basis) == len(true.basis)
    assert not typed.determines(spanned(exact, detectors, ghz(qubits, phase + 0.05))[1])
