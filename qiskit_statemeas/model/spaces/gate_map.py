"""Populations of a gate's settings, contracted over the input and then over the output."""

import numpy as np

from ..arrays import Array
from .choi import ChoiSpace

# A whole grid is one matrix product, which is quicker unless few of its entries are wanted.
_MOST_GRID_PER_SETTING = 30


class GateMap:
    """A setting pairs one of a few inputs with one of a few measurements.

    The effects of full tomography of three qubits would take 1.5 GB, and these factors 0.2 MB.

    Attributes:
        inputs: (distinct inputs, coordinates), times the dimension.
        measurements: (distinct rotations, outcomes, coordinates): effects in the outputs' space.
        input_of, measurement_of: Their indices in each setting.
    """

    def __init__(
        self,
        space: ChoiSpace,
        inputs: Array,
        measurements: Array,
        input_of: Array,
        measurement_of: Array,
    ) -> None:
        self.space, self.inputs, self.measurements = space, space.dimension * inputs, measurements
        self.input_of, self.measurement_of = input_of, measurement_of
        self._rows = measurements.reshape(-1, measurements.shape[2])
        self._grid_shape = (len(inputs), *measurements.shape[:2])
        self._uses_grid = len(inputs) * len(measurements) <= _MOST_GRID_PER_SETTING * len(input_of)
        cells = np.ravel_multi_index((input_of, measurement_of), self._grid_shape[:2])
        self._cells = cells[:, None] * measurements.shape[1] + np.arange(measurements.shape[1])

    def forward(self, states: Array) -> Array:
        outputs = self.inputs @ self.space.transfer(states)
        if self._uses_grid:
            return (outputs @ self._rows.T).reshape(len(states), -1)[:, self._cells]
        return np.vecdot(outputs[:, self.input_of, None], self.measurements[self.measurement_of])

    def adjoint(self, weights: Array) -> Array:
        if self._uses_grid:
            size = len(self.inputs) * len(self._rows)
            grid = np.array([np.bincount(self._cells.ravel(), w.ravel(), size) for w in weights])
            by_input = grid.reshape(len(weights), len(self.inputs), -1) @ self._rows
            return self.space.from_transfer(self.inputs.T @ by_input)
        by_setting = (weights[:, :, None] @ self.measurements[self.measurement_of])[:, :, 0]
        return self.space.from_transfer(self.inputs[self.input_of].T @ by_setting)

    def effects(self) -> Array:
        """(settings, outcomes, coordinates)."""
        inputs, measurements = self.inputs[self.input_of], self.measurements[self.measurement_of]
        return self.space.from_transfer(inputs[:, None, :, None] * measurements[:, :, None, :])
