"""The photon counters of the simulator: how bright the ions are, and what a shot reads."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model.arrays import Array
from .photons import draw_intensity, draw_photon_counts, looks_bright

#: The ions that one detector sees at once, by clbit.
Window = dict[int, int]


@dataclass(frozen=True, eq=False, kw_only=True)
class Counters:
    """The readout of a `FluorescenceBackend`, whose arguments most fields are.

    Attributes:
        by_number: For each detector, the mean count with 0, 1, ... of its ions bright.
        by_ion: What each ion adds to that when it is bright.
    """

    detectors: tuple[tuple[int, ...], ...]
    by_number: list[Array]
    by_ion: Array
    bright_state: int
    bright_to_dark: float
    dark_to_bright: float
    leaked_counts: float = 0.0
    intensity_noise: float = 0.0

    def draw(
        self, bits: Array, leaked: Array, windows: list[Window], rng: np.random.Generator
    ) -> Array:
        """Photon counts (shots, clbits), from each ion's projected state and whether it leaked."""
        bright = (bits == self.bright_state) & ~leaked
        intensity = draw_intensity(self.intensity_noise, len(bits), rng)
        counts = np.zeros(bits.shape)
        for window in windows:
            clbits, ions = list(window), list(window.values())
            counts[:, clbits] = draw_photon_counts(
                bright[:, clbits],
                self._means_of(ions),
                rng,
                extra_counts=self.by_ion[ions],
                bright_to_dark=self.bright_to_dark,
                dark_to_bright=self.dark_to_bright,
                intensity=intensity,
                extra_light=self.leaked_counts * leaked[:, clbits].sum(axis=1),
            )[:, None]
        return counts

    def thresholded(self, counts: Array, windows: list[Window]) -> dict[str, int]:
        """Qiskit's ``counts`` by the best thresholds. Each window must hold one ion."""
        bits = np.zeros(counts.shape, dtype=int)
        for ((clbit, ion),) in (window.items() for window in windows):
            dark, bright = self._means_of([ion])[:2]
            shines = looks_bright(counts[:, clbit], dark, bright + self.by_ion[ion])
            bits[:, clbit] = np.where(shines, self.bright_state, 1 - self.bright_state)
        keys = (hex(int("".join(map(str, row)), 2)) for row in bits[:, ::-1].tolist())
        return dict(Counter(keys))

    def plan_arguments(
        self, groups: Sequence[Sequence[int]], outcomes: Sequence[Sequence[str]] | None
    ) -> dict[str, Any]:
        """As `FluorescenceBackend.readout_arguments`."""
        mean_counts = []
        for ions in map(list, groups):
            bright = np.arange(len(ions) + 1)
            mean_counts.append(self._means_of(ions)[bright] + bright * self.by_ion[ions].mean())
        if outcomes is not None:
            shining = str(self.bright_state)
            by_outcome = [
                [
                    means[label.count(shining)] + label.count("2") * self.leaked_counts
                    for label in labels
                ]
                for means, labels in zip(mean_counts, outcomes, strict=True)
            ]
            return {"mean_counts": by_outcome}
        return {
            "mean_counts": mean_counts,
            "bright_state": self.bright_state,
            "bright_to_dark": self.bright_to_dark,
            "dark_to_bright": self.dark_to_bright,
        }

    def _means_of(self, ions: Sequence[int]) -> Array:
        """The mean counts of the detector that sees these ions, by the number that are bright."""
        detector = next(i for i, group in enumerate(self.detectors) if ions[0] in group)
        return self.by_number[detector]
