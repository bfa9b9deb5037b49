"""Simulates the images that atoms.md reads: three pairs of atoms in a row of tweezers."""

import h5py
import numpy as np
from qiskit.circuit.library import RGate
from qiskit.quantum_info import DensityMatrix, Statevector

rng = np.random.default_rng(1)
SHOTS, PAIRS = 4000, 3
bell = 0.96 * DensityMatrix(Statevector([1, 0, 0, 1]) / 2**0.5) + 0.01 * DensityMatrix(np.eye(4))


def image(bright):
    """(shots, 2, pixels): each site's light falls on two by two pixels."""
    light = np.kron(bright[:, None, :], np.ones((2, 2)))
    return rng.poisson(0.5 + 9 * light).astype("u2")


def run(state, angles, loss):
    """The loading image and the final one, in which only an atom in |0> is bright."""
    for qubit, pulse in enumerate(np.broadcast_to(angles, (2, 2))):
        state = state.evolve(RGate(*np.radians(pulse)), [qubit])
    outcomes = rng.choice(4, (SHOTS, PAIRS), p=state.probabilities())
    bits = np.stack([outcomes % 2, outcomes // 2], axis=-1).reshape(SHOTS, -1)
    loaded = rng.random(bits.shape) < 0.75
    return image(loaded), image(loaded & (bits == 0) & (rng.random(bits.shape) > loss))


pulses = [
    (0, 0),
    (180, 0),
    (90, 0),
    (90, 90),
    (90, 180),
    (90, 270),
    [(0, 0), (180, 0)],
    [(180, 0), (0, 0)],
]
runs = [run(DensityMatrix.from_label(label), (0, 0), 0) for label in ("00", "11")]
runs += [run(bell, angles, 0.02) for angles in pulses]
with h5py.File("images.h5", "w") as file:
    file["loading"], file["final"] = np.swapaxes(runs, 0, 1)
