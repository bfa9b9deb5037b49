"""Simulates the folder that folder.md starts from: two ions in a Bell state of fidelity 0.97."""

from pathlib import Path

import numpy as np

rng = np.random.default_rng(3)
bell = np.array([1, 0, 0, 1]) / np.sqrt(2)
state = 0.96 * np.outer(bell, bell) + 0.01 * np.eye(4)


def pulse(theta, phi):
    """The same rotation on both ions, from degrees."""
    half, phase = np.radians(theta) / 2, np.exp(1j * np.radians(phi))
    one = [[np.cos(half), -1j * np.sin(half) / phase], [-1j * np.sin(half) * phase, np.cos(half)]]
    return np.kron(one, one)


def save(name, state, theta=0, phi=0):
    populations = np.diag(pulse(theta, phi) @ state @ pulse(theta, phi).conj().T).real
    outcomes = rng.choice(4, 1000, p=populations.clip(0))
    counts = rng.poisson(0.4 + 11 * (1 - np.column_stack([outcomes % 2, outcomes // 2])))
    rows = [f"{shot},{first},{second}\n" for shot, (first, second) in enumerate(counts, 1)]
    Path("lab", f"{name}.csv").write_text("# window 200 us\nshot,ion0,ion1\n" + "".join(rows))


Path("lab").mkdir()
for outcome in range(4):
    save(f"ref_{outcome:02b}", np.diag(np.eye(4)[outcome]))
save("bell_populations", state)
for phi in range(0, 360, 45):
    save(f"bell_phi{phi}", state, 90, phi)
