"""Simulates the files that state-meas-tomo.md reads."""

import numpy as np
from qiskit.circuit.library import RGate
from qiskit.quantum_info import DensityMatrix, Statevector

rng = np.random.default_rng(1)
bell = 0.98 * DensityMatrix(Statevector([1, 0, 0, 1]) / 2**0.5) + 0.005 * DensityMatrix(np.eye(4))
states = [DensityMatrix.from_label(label) for label in ("00", "10", "01", "11")] + [bell]
for step in range(8):
    gate = RGate(np.pi / 2, step * np.pi / 4)
    states.append(bell.evolve(gate, [0]).evolve(gate, [1]))
for number, state in enumerate(states):
    outcomes = rng.choice(4, 3600 if number < 5 else 900, p=state.probabilities())
    counts = rng.poisson(1 + 15 * np.column_stack([outcomes % 2, outcomes // 2]))
    np.savetxt(f"hist{number}", counts, fmt="%d", delimiter=",")
