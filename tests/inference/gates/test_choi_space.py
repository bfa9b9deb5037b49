import numpy as np
import pytest
from qiskit.quantum_info import PTM, Choi
from scipy.linalg import null_space

from benchmarks.gate_lab import GateLab, global_pulses, pauli_settings, random_gate, truth_tables
from benchmarks.simulated import Photons
from qiskit_statemeas.inference.problem.layout import Layout
from qiskit_statemeas.model.arrays import to_coordinates
from qiskit_statemeas.model.imperfections import with_imperfections
from qiskit_statemeas.model.spaces import choose_space, gate_map

NOISY = {"target": random_gate(2, 0), "white_noise": 0.03, "angles": {"XZ": 0.2}, "damping": 0.1}
LABS = {
    "complete": GateLab(**NOISY),
    "truth tables": GateLab(**NOISY, settings=truth_tables(2)),
    "some settings": GateLab(**NOISY, settings=pauli_settings(2, "01+-rl")[::7]),
    "one counter": GateLab(**NOISY, settings=global_pulses(), photons=Photons([1, 20, 40])),
    "leaky": GateLab(**NOISY, leak=0.05, settings=pauli_settings(2)[::2]),
}


def gate_probes(lab):
    design = with_imperfections(lab.dataset(0), None, "own" if lab.leak else None)
    return Layout(design, choose_space(design, "auto")).probes_of("g")


def random_factors(space, rng):
    return [rng.normal(size=(size, 2 * size)).view(complex) for size in space.sizes]


def test_populations_and_transfer_matrix_are_those_of_the_channel():
    lab = LABS["complete"]
    probes, point = gate_probes(lab), to_coordinates(lab.choi()) / 4
    expected = [
        np.diag(rotation.matrix() @ lab.unleaked_output(fed) @ rotation.matrix().conj().T).real
        for fed, rotation in zip(probes.inputs, probes.rotations, strict=True)
    ]
    assert probes.map.forward(point[None])[0] == pytest.approx(np.array(expected))
    assert probes.space.pauli_transfer(point) == pytest.approx(PTM(Choi(lab.choi())).data.real)


@pytest.mark.parametrize("most_grid", [0, 100])
def test_the_map_and_its_adjoint_are_the_effects(most_grid, monkeypatch):
    monkeypatch.setattr(gate_map, "_MOST_GRID_PER_SETTING", most_grid)
    probes, rng = gate_probes(LABS["leaky"]), np.random.default_rng(0)
    points = rng.normal(size=(2, probes.space.n_coordinates))
    weights = rng.normal(size=(2, *probes.effects.shape[:2]))
    assert probes.map.forward(points) == pytest.approx(np.inner(points, probes.effects))
    assert probes.map.adjoint(weights) == pytest.approx(np.tensordot(weights, probes.effects))


@pytest.mark.parametrize("name", LABS)
def test_the_span_is_that_of_the_effects_and_the_constraints(name):
    probes = gate_probes(LABS[name])
    rows = probes.effects.reshape(-1, probes.space.n_coordinates)
    unseen = null_space(np.vstack([rows, probes.space.constraints]), 1e-5)
    basis = np.eye(len(unseen)) if probes.span.basis is None else probes.span.basis
    np.testing.assert_allclose(basis.T @ basis + unseen @ unseen.T, np.eye(len(unseen)), atol=1e-5)


def test_any_factors_give_a_map_that_preserves_the_trace():
    probes = gate_probes(LABS["leaky"])
    point = probes.space.from_factors(random_factors(probes.space, np.random.default_rng(0)))
    assert probes.map.forward(point[None]).sum(axis=2) == pytest.approx(1)
    assert probes.space.eigenvalues(point).min() > 0


def test_the_gradient_by_the_factors_is_that_of_finite_differences():
    space, rng = gate_probes(LABS["leaky"]).space, np.random.default_rng(0)
    factors, steps = random_factors(space, rng), random_factors(space, rng)
    gradient = rng.normal(size=space.n_coordinates)
    up, down = (
        space.from_factors([a + size * b for a, b in zip(factors, steps, strict=True)]) @ gradient
        for size in (1e-6, -1e-6)
    )
    slopes = space.pull_back(factors, gradient)
    slope = 2 * sum(np.vdot(a, b).real for a, b in zip(slopes, steps, strict=True))
    assert slope == pytest.approx((up - down) / 2e-6, rel=1e-5)
