"""Simulates the files that manifest.md reads."""

from itertools import product

import h5py
import numpy as np
import pandas as pd
from qiskit.circuit.library import CZGate, RGate
from qiskit.quantum_info import DensityMatrix, Statevector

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

pulses = [(0, 0), (180, 0), (90, 90), (-90, 90), (90, 0), (-90, 0)]
settings = [bits(bell, [first, second], 500) for second, first in product(pulses, repeat=2)]
settings += [bits(label, [], 500) for label in ("00", "01", "10", "11")]
voltages = rng.normal(np.stack(settings, axis=1).reshape(-1, 2), 0.25)
with h5py.File("tomo.hdf5", "w") as file:
    file["Experimental Data/Data"] = np.column_stack([np.arange(len(voltages)), voltages])

to_z = {"X": (-90, 90), "Y": (90, 0), "Z": (0, 0)}
bases = {left + right: [to_z[right], to_z[left]] for left, right in product("XYZ", repeat=2)}
runs = {(label, "ZZ"): bits(label, [], 500) for label in ("00", "01", "10", "11")}
runs |= {("bell", basis): bits(bell, rotations, 500) for basis, rotations in bases.items()}
rows = [[*key, *rng.normal(shot, 0.25).round(3)] for key, shots in runs.items() for shot in shots]
table = pd.DataFrame(rows, columns=["prepare", "basis", "q0", "q1"])
table.sample(frac=1, random_state=1).to_csv("shots.csv", index=False)


def gate_counts(label, repeats, basis):
    """A CZ of process fidelity 0.97, read with errors of 2%."""
    state = DensityMatrix.from_label(label)
    if repeats:
        state = 0.968 * state.evolve(CZGate()) + 0.008 * DensityMatrix(np.eye(4))
    seen = bits(state, bases[basis], 500) ^ (rng.random((500, 2)) < 0.02)
    return [label, repeats, basis, *np.bincount(seen @ [1, 2], minlength=4)]


rows = [gate_counts(label, 0, "ZZ") for label in ("00", "01", "10", "11")]
rows += [gate_counts(a + b, 1, basis) for a, b in product("01+r", repeat=2) for basis in bases]
columns = ["prepare", "repeats", "basis", "00", "01", "10", "11"]
pd.DataFrame(rows, columns=columns).to_csv("cz.csv", index=False)
