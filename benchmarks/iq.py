"""How much narrower the interval is from IQ points than from the same shots thresholded.

python -m benchmarks.iq [--data-sets N]
"""

import argparse
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.simulated import BELL, Array, Lab, with_white_noise
from qiskit_statemeas import Dataset, Run, analyze

FIDELITY = 0.9
SHOTS = 2000
SEPARATIONS = (1.5, 2, 3, 4)
TRIANGLE = np.exp(2j * np.pi * np.arange(3) / 3) / np.sqrt(3)
THREE_LEVELS = (FIDELITY, 0.06, 0.04)


@dataclass(frozen=True)
class Clouds:
    """Two round Gaussian clouds, `separation` standard deviations apart along `direction`."""

    separation: float
    direction: complex
    thresholded: bool = False

    def __call__(self, bits: Array, rng: np.random.Generator) -> Array:
        points = self.separation * (bits[:, 0] - 0.5) + rng.normal(size=(len(bits), 2)) @ [1, 1j]
        return (points.real > 0).astype(int) if self.thresholded else self.direction * points


def fidelities(clouds: list[Clouds], data_sets: int) -> Array:
    """Rows of value and the interval's two ends. One seed gives the same points to any `clouds`."""
    lab = Lab(with_white_noise(BELL, FIDELITY), [[0], [1]], clouds, SHOTS, BELL)
    rows = []
    for seed in range(data_sets):
        result = analyze(lab.dataset(seed), n_resamples=0, seed=seed, progress=False)
        quantity = result.states["rho"].quantities["fidelity"]
        rows.append([quantity.value, *(quantity.interval or (np.nan, np.nan))])
    return np.array(rows)


def two_qubits(separation: float, data_sets: int) -> Array:
    """From IQ points, and from bits."""
    clouds = [Clouds(separation, np.exp(1j * angle)) for angle in (0.9, -2.0)]
    bits = [replace(each, thresholded=True) for each in clouds]
    return np.array([fidelities(each, data_sets) for each in (clouds, bits)])


def three_levels(separation: float, data_sets: int) -> Array:
    """The population of level 0, from IQ points and from the number of the nearest centre."""
    centres, povm = separation * TRIANGLE, [np.diag(row) for row in np.eye(3)]
    rows = np.zeros((2, data_sets, 3))
    for seed in range(data_sets):
        rng = np.random.default_rng(seed)
        levels = [*np.repeat([[0], [1], [2]], SHOTS, axis=1), rng.choice(3, SHOTS, p=THREE_LEVELS)]
        points = centres[levels] + rng.normal(size=(4, SHOTS, 2)) @ [1, 1j]
        nearest = np.abs(points[..., None] - centres).argmin(axis=-1)
        for kind, shots in enumerate([points, nearest]):
            runs = [Run(state, shots=shots[run]) for run, state in enumerate([*np.eye(3), "rho"])]
            dataset = Dataset(runs, povm=povm, states={"rho": [1, 0, 0]})
            result = analyze(dataset, n_resamples=0, seed=seed, progress=False)
            quantity = result.states["rho"].quantities["fidelity"]
            rows[kind, seed] = quantity.value, *(quantity.interval or (np.nan, np.nan))
    return rows


def table_row(separation: float, both: Array) -> list[str]:
    values, lower, upper = both.T
    widths = upper - lower
    quartiles = np.percentile(1 - widths[:, 0] / widths[:, 1], [25, 50, 75])
    covered = ((lower <= FIDELITY) & (upper >= FIDELITY)).sum(axis=0)
    errors = np.sqrt(((values - FIDELITY) ** 2).mean(axis=0))
    return [
        f"{separation:g}",
        "{:.4f}, {:.4f}".format(*np.median(widths, axis=0)),
        "{1:.0%} ({0:.0%} to {2:.0%})".format(*quartiles),
        "{:.4f}, {:.4f}".format(*errors),
        "{}, {}".format(*covered),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=30)
    data_sets = parser.parse_args().data_sets
    headings = ["Separation", "Median width", "Narrower by", "RMS error"]
    for study, separations in ((two_qubits, SEPARATIONS), (three_levels, SEPARATIONS[1:])):
        print("\n|", " | ".join([*headings, f"Covered, of {data_sets}"]), "|")
        print("|---" * 5 + "|")
        for separation in separations:
            row = table_row(separation, study(separation, data_sets))
            print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
