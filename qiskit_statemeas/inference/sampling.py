"""Seeded random streams and simulated count tables."""

import hashlib

import numpy as np

from ..model.arrays import Array


def stream(seed: int, *purpose: object) -> np.random.Generator:
    """A generator of its own for each purpose, so that no draw depends on any other."""
    digest = hashlib.sha256(repr(purpose).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:16])])


def draw_counts(rng: np.random.Generator, shots: Array, probabilities: Array, size: int) -> Array:
    """(size, rows, bins) multinomial tables with `shots` in each row."""
    # An exact zero takes no random number, so rounding would otherwise shift the whole stream.
    probabilities = np.maximum(probabilities, 1e-15)
    probabilities /= probabilities.sum(axis=1, keepdims=True)
    whole = np.rint(shots).astype(np.int64)
    return rng.multinomial(whole, probabilities, (size, len(shots))).astype(float)
