"""How much narrower the interval is from IQ points than from the same shots thresholded.

python -m benchmarks.iq [--data-sets N]
"""

import argparse
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from benchmarks.simulated import BELL, Array, Lab, with_white_noise
from qiskit_statemeas import analyze

FIDELITY = 0.9
SHOTS = 2000
SEPARATIONS = (1.5, 2, 3, 4)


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


def table_row(separation: float, data_sets: int) -> list[str]:
    clouds = [Clouds(separation, np.exp(1j * angle)) for angle in (0.9, -2.0)]
    bits = [replace(each, thresholded=True) for each in clouds]
    values, lower, upper = np.array([fidelities(each, data_sets) for each in (clouds, bits)]).T
    widths = upper - lower
    quartiles = np.percentile(1 - widths[:, 0] / widths[:, 1], [25, 50, 75])
    covered = ((lower <= FIDELITY) & (upper >= FIDELITY)).sum(axis=0)
    errors = np.sqrt(((values - FIDELITY) ** 2).mean(axis=0))
    return [
        f"{separation:g}",
        f"{NormalDist().cdf(-separation / 2):.1%}",
        "{:.4f}, {:.4f}".format(*np.median(widths, axis=0)),
        "{1:.0%} ({0:.0%} to {2:.0%})".format(*quartiles),
        "{:.4f}, {:.4f}".format(*errors),
        "{}, {}".format(*covered),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=30)
    data_sets = parser.parse_args().data_sets
    headings = ["Separation", "Threshold misreads", "Median width", "Narrower by", "RMS error"]
    print("|", " | ".join([*headings, f"Covered, of {data_sets}"]), "|")
    print("|---" * 6 + "|")
    for separation in SEPARATIONS:
        print("|", " | ".join(table_row(separation, data_sets)), "|", flush=True)


if __name__ == "__main__":
    main()
