"""Photon counts of one detection window, drawn by Monte Carlo."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy

from ..model.arrays import Array, finite_array
from ..model.errors import InputError


def draw_photon_counts(
    bright: ArrayLike,
    mean_counts: ArrayLike,
    rng: np.random.Generator,
    *,
    extra_counts: ArrayLike = 0.0,
    bright_to_dark: float = 0.0,
    dark_to_bright: float = 0.0,
    intensity: ArrayLike = 1.0,
    extra_light: ArrayLike = 0.0,
) -> Array:
    """Draw what one detector counts in each shot.

    Every ion jumps between bright and dark on its own, any number of times. Given the jumps,
    the count is Poissonian about the time average of the mean counts.

    Args:
        bright: Booleans (shots, ions): which ions are bright when the window opens.
        mean_counts: The mean count of a whole window with 0, 1, ... ions bright.
        rng: The source of randomness.
        extra_counts: What each ion adds to that while it is bright, for unequal ions.
        bright_to_dark: A bright ion's pumping rate times the length of the window. It stays
            bright throughout with probability exp(-bright_to_dark).
        dark_to_bright: The same for a dark ion.
        intensity: Each shot's factor on the ions' light. The background does not follow it.
        extra_light: What leaked ions add to each shot's mean count.

    Returns:
        Integers (shots,).
    """
    state = np.array(bright, dtype=bool)
    by_number = np.asarray(mean_counts, dtype=float)
    by_ion = np.broadcast_to(np.asarray(extra_counts, dtype=float), state.shape[1])
    means = np.zeros(len(state))
    # Each pass takes the shots whose window is still open to their next jump.
    shots = np.arange(len(state))
    remaining = np.ones(len(state))
    while len(shots):
        rates = np.where(state, bright_to_dark, dark_to_bright).cumsum(axis=1)
        with np.errstate(divide="ignore"):
            wait = rng.standard_exponential(len(shots)) / rates[:, -1]
        means[shots] += np.minimum(wait, remaining) * (by_number[state.sum(1)] + state @ by_ion)
        jumped = wait < remaining
        shots, state, rates = shots[jumped], state[jumped], rates[jumped]
        remaining = (remaining - wait)[jumped]
        ions = (rates > rng.random((len(shots), 1)) * rates[:, -1:]).argmax(axis=1)
        state[np.arange(len(shots)), ions] ^= True
    means += np.asarray(extra_light, dtype=float)
    means += (np.asarray(intensity) - 1) * (means - by_number[0])
    return rng.poisson(means.clip(0))


def draw_intensity(noise: float, shots: int, rng: np.random.Generator) -> Array:
    """Gamma-distributed factors with mean 1 and the standard deviation `noise`."""
    if not noise:
        return np.ones(shots)
    return rng.gamma(1 / noise**2, noise**2, shots)


def looks_bright(counts: Array, dark: float, bright: float) -> Array:
    """Whether each count is likelier from a Poissonian of mean `bright` than of mean `dark`."""
    return xlogy(counts, bright) - bright > xlogy(counts, dark) - dark


def pumping_rate(value: Any, name: str) -> float:
    """Check a pumping argument called `name`."""
    rate = finite_array(value, f"`{name}`")
    if rate.shape or not 0 <= rate <= 100:
        raise InputError(
            f"`{name}` is the pumping rate times the detection time, a number from 0 to 100, "
            f"got {value!r}."
        )
    return float(rate)
