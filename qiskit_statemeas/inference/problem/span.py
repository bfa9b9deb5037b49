"""The span of the operators whose expectation values some settings determine."""

from dataclasses import dataclass

import numpy as np

from ...model.arrays import Array
from ...model.spaces import Space

# Angles typed with five digits must not spoil a fidelity.
_MEMBER_TOLERANCE = 1e-4
#: A response has lost rank if a singular value is below this, the accuracy of the fit.
RESPONSE_RANK_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Span:
    """Orthonormal rows of operator coordinates; None stands for all operators.

    `slack` multiplies the share of an operator that may lie outside. `meant` is the span of the
    settings as they were meant, if their pulses are known to be a little off. What that determines
    still counts as determined, and its interval allows for the part that lies outside.
    """

    space: Space
    basis: Array | None
    slack: float = 1.0
    meant: "Span | None" = None

    @staticmethod
    def response_has_full_rank(matrices: Array) -> Array:
        """Whether each (outcomes, bins) response tells all outcomes apart."""
        values = np.linalg.svd(matrices, compute_uv=False)
        return (values > RESPONSE_RANK_TOLERANCE).sum(axis=-1) == matrices.shape[-2]

    @property
    def tolerance(self) -> float:
        """The share of an operator that may lie outside."""
        return self.slack * _MEMBER_TOLERANCE

    def remainder(self, operator: Array) -> Array:
        """The part of `operator` that lies outside."""
        if self.basis is None:
            return np.zeros_like(operator)
        return operator - operator @ self.basis.T @ self.basis

    def determines(self, operator: Array) -> bool:
        """Whether what lies outside is too small to move the expectation value."""
        if self.basis is None or (self.meant is not None and self.meant.determines(operator)):
            return True
        outside = np.ptp(self.space.eigenvalues(self.remainder(operator)))
        values = self.space.eigenvalues(operator)
        allowed = self.tolerance * np.ptp(values)
        return bool(outside <= allowed + 1e-12 * np.abs(values).max())
