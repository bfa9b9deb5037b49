"""The populations that the references show each detector, for any pulse area and excitation."""

from collections.abc import Callable
from functools import partial, reduce

import numpy as np
from scipy.interpolate import CubicSpline

from ...model.arrays import Array
from ...model.design import Design
from ...model.populations import LEAKED
from ...model.preparation import input_key, prepared_levels, qubit_populations

#: Pulses that are off by more than this share are no longer the pulses that were asked for.
MAX_AREA_ERROR = 0.25
# With these, the spline is good to 1e-5 for angles up to 450 degrees.
_KNOTS = 31

#: (references, outcomes), from the relative error of the area and the excitation.
Populations = Callable[[float, float], Array]


class ProductReferences:
    """The distinct references whose qubits are independent and have not leaked.

    Attributes:
        repeats: The runs of each.
    """

    def __init__(self, design: Design, with_areas: bool) -> None:
        self._detectors, qubits = design.detectors or (), design.qubits or 0
        repeats: dict[object, list[int]] = {}
        for run in design.probes_of(None):
            levels = prepared_levels(design, run)
            if levels is None or LEAKED in levels or design.rotations[run].factors is None:
                continue
            angles = design.rotations[run].angles
            pulse = design.rotations[run].key if angles is None else angles.tobytes()
            repeats.setdefault((levels.tobytes(), input_key(design, run), pulse), []).append(run)
        self.repeats = [
            runs for runs in repeats.values() if qubit_populations(design, runs[0]) is not None
        ]

        def ones(stretches: Array | None) -> Array:
            """(references, qubits): the chance of 1 without any excitation."""
            cold = np.zeros(qubits)
            chances = [qubit_populations(design, runs[0], cold, stretches) for runs in self.repeats]
            return np.array(chances).reshape(-1, qubits, 3)[..., 1]

        self._areas = np.linspace(-MAX_AREA_ERROR, MAX_AREA_ERROR, _KNOTS)
        self._ones = np.array([ones(None)] * _KNOTS)
        if with_areas:
            self._ones = np.array([ones(np.full(qubits, 1 + area)) for area in self._areas])
        self._declared = np.zeros(qubits) if design.excitation is None else design.excitation

    def seen_by(self, detector: int) -> Populations:
        """The excitation comes on top of any that is declared."""
        qubits = list(self._detectors[detector])
        ones = CubicSpline(self._areas, self._ones[..., qubits])
        return partial(_populations, ones, self._declared[qubits])


def _populations(cold: CubicSpline, declared: Array, area: float, excitation: float) -> Array:
    ones = cold(area).clip(0, 1)
    ones = ones + (declared + excitation) * (1 - 2 * ones)
    return np.array([reduce(np.convolve, np.c_[1 - row, row]) for row in ones])


def slopes(populations: Populations, area: float, excitation: float) -> Array:
    """(2, references, outcomes): the derivatives by the area and by the excitation."""
    step = 1e-4
    by_area = populations(area + step, excitation) - populations(area - step, excitation)
    by_flips = populations(area, excitation + step) - populations(area, excitation - step)
    return np.array([by_area, by_flips]) / (2 * step)
