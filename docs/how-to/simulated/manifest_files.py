"""Simulates the files that manifest.md reads."""

from itertools import product

import h5py
import numpy as np
import pandas as pd
from qiskit.circuit.library import RGate, SGate
from qiskit.quantum_info import DensityMatrix, Statevector
from scipy.io import savemat

rng = np.random.default_rng(1)
bell = 0.96 * DensityMatrix(Statevector([1, 0, 0, 1]) / 2**0.5) + 0.01 * DensityMatrix(np.eye(4))


def bits(state, rotations, shots):
    """A column per qubit, after a rotation in degrees on each."""
    state = DensityMatrix.from_label(state) if isinstance(state, str) else state
    for qubit, angles in enumerate(rotations):
        state = state.evolve(RGate(*np.radians(angles)), [qubit])
    outcomes = rng.choice(4, shots, p=state.probabilities())
    return np.column_stack([outcomes % 2, outcomes // 2])


def photons(state, theta=0, phi=0):
    return rng.poisson(40 - 19 * bits(state, [(theta, phi)] * 2, 2000).sum(axis=1))


for theta in (0, 90, 180):
    np.savetxt(f"ref_{theta}.csv", photons("00", theta), fmt="%d")
np.savetxt("populations.csv", photons(bell), fmt="%d")
for step in range(4):
    np.savetxt(f"parity_{45 * step}.csv", photons(bell, 90, 45 * step), fmt="%d")

with h5py.File("scan.h5", "w") as file:
    scan = [photons(bell), *(photons(bell, 90, 45 * step) for step in range(4))]
    file["datasets/counts"] = np.column_stack(scan).ravel()

pulses = [(0, 0), (180, 0), (90, 90), (-90, 90), (90, 0), (-90, 0)]
settings = [bits(bell, [first, second], 500) for second, first in product(pulses, repeat=2)]
settings += [bits(label, [], 500) for label in ("00", "01", "10", "11")]
voltages = rng.normal(np.stack(settings, axis=1).reshape(-1, 2), 0.25)
with h5py.File("tomo.hdf5", "w") as file:
    file["Experimental Data/Data"] = np.column_stack([np.arange(len(voltages)), voltages])

to_z = {"X": (-90, 90), "Y": (90, 0), "Z": (0, 0)}
bases = {left + right: [to_z[right], to_z[left]] for left, right in product("XYZ", repeat=2)}
runs = {f"ref{label}": bits(label, [], 500) for label in ("00", "01", "10", "11")}
runs |= {basis: bits(bell, rotations, 500) for basis, rotations in bases.items()}
rows = [[name, *rng.normal(shot, 0.25).round(3)] for name, shots in runs.items() for shot in shots]
pd.DataFrame(rows, columns=["setting", "q0", "q1"]).to_csv("shots.csv", index=False)

tomograms = [
    [np.bincount(bits(state, each, 200) @ [1, 2], minlength=4) / 200 for each in bases.values()]
    for state in (bell, bell.evolve(SGate(), [0]))
]
savemat("tomograms.mat", {"probabilities": tomograms})
