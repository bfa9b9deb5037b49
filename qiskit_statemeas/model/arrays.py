"""Array types, checked conversion, and real coordinates for Hermitian matrices."""

from collections.abc import Iterable
from functools import reduce
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import InputError

Array = NDArray[Any]


def finite_array(values: Any, name: str, dtype: type = float) -> Array:
    """Copy `values` into an array of finite numbers, or say why that cannot be done."""
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries. Remove them first.")
    try:
        array = np.asarray(values)
        if dtype is float and np.iscomplexobj(array):
            raise InputError(f"{name} must be real, but holds complex numbers.")
        array = np.array(array, dtype=dtype)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be a regular array of numbers ({error}).") from None
    if not np.isfinite(array).all():
        where = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0]
        raise InputError(f"{name} holds NaN or infinity, first at index {where.tolist()}.")
    return array


def consecutive_slices(lengths: Iterable[int], start: int = 0) -> list[slice]:
    """Slices of these lengths, each beginning where the last one ends."""
    return [slice(*ends) for ends in pairwise(accumulate(lengths, initial=start))]


def rounded_key(values: Array) -> tuple[float, ...]:
    """Equal for real arrays that differ by rounding alone."""
    return tuple((values.round(9) + 0.0).ravel().tolist())


def dagger(matrices: Array) -> Array:
    """Conjugate transpose over the last two axes."""
    return matrices.conj().swapaxes(-1, -2)


def little_endian_kron(factors: Iterable[Array]) -> Array:
    """Kronecker product in which the first factor is the least significant index."""
    return reduce(lambda low, high: _kron(high, low), factors)


def _kron(first: Array, second: Array) -> Array:
    """For two small matrices, five times as fast as `np.kron`."""
    if np.ndim(first) != 2 or np.ndim(second) != 2:
        return np.kron(first, second)
    blocks = first[:, None, :, None] * second[None, :, None, :]
    return blocks.reshape(len(first) * len(second), first.shape[1] * second.shape[1])


def to_coordinates(matrices: Array) -> Array:
    """Map Hermitian (..., d, d) to real (..., d*d) so that Tr(AB) is the dot product.

    The real part is symmetric and the imaginary part antisymmetric, so their sum keeps both.
    """
    return (matrices.real + matrices.imag).reshape(*matrices.shape[:-2], matrices.shape[-1] ** 2)


def from_coordinates(coordinates: Array, size: int) -> Array:
    """Invert `to_coordinates`."""
    square = coordinates.reshape(*coordinates.shape[:-1], size, size)
    return square * (0.5 + 0.5j) + square.swapaxes(-1, -2) * (0.5 - 0.5j)
