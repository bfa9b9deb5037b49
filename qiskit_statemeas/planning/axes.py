"""Families of measurement axes, as pairs of theta and phi in radians."""

from math import pi

import numpy as np

from ..model.arrays import Array

# Z, X and Y, and then their opposites.
PAULI_AXES = np.array([(0, 0), (1, -1), (1, 0), (2, 0), (1, 1), (1, 2)]) * pi / 2


def equator(phases: int) -> Array:
    """The Z axis and a parity scan."""
    return np.array([(0, 0), *((pi / 2, pi * step / phases) for step in range(phases))])


def meridians(steps: int) -> Array:
    """Scans of theta about two axes, which suit a W state."""
    thetas = pi * np.arange(1, steps) / steps
    return np.array([(0, 0), *((theta, phi) for phi in (0, pi / 2) for theta in thetas)])


def grid(steps: int) -> Array:
    """Both angles in steps of pi / `steps`, on the upper half of the sphere first."""
    rings = [(ring, step) for ring in range(1, steps) for step in range(2 * steps)]
    rings.sort(key=lambda pair: (2 * pair[0] > steps, pair[1] >= steps))
    return np.array([(0, 0), *rings, (steps, 0)]) * pi / steps


def complete(qubits: int) -> Array:
    """Evenly spread axes, in whole degrees, that see all that collective rotations can.

    An outcome's probability is a polynomial of degree n in the axis, and there are (n + 1)^2.
    """
    order = np.arange(int(1.2 * (qubits + 1) ** 2) + 2) + 0.5
    angles = np.arccos(1 - 2 * order / len(order)), order * pi * (3 - np.sqrt(5)) % (2 * pi)
    return np.radians(np.degrees(np.column_stack(angles)).round())
