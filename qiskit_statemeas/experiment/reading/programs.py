"""Results of Runtime's Executor: for each item, arrays (*shape, shots, bits) by register."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import internals
from ...model.arrays import Array
from ...model.errors import InputError
from . import facts
from .facts import Datum

_FLIPS = "measurement_flips."
# What else a samplex puts beside the registers. The signs belong to injected noise.
_NO_REGISTERS = ("pauli_signs", "pauli_history", "parameter_values")


def is_program_result(result: Any) -> bool:
    """Told without importing Runtime, which is slow."""
    return hasattr(result, "passthrough_data") and hasattr(result, "metadata")


def is_item_result(result: Any) -> bool:
    """Whether this is one entry of such a result."""
    arrays = result.values() if isinstance(result, Mapping) else ()
    is_table = [isinstance(each, np.ndarray) and each.dtype.kind in "bc" for each in arrays]
    return any(is_table) and "memory" not in result


def from_program(result: Any, program: Any = None) -> list[list[Datum]]:
    """For each item, the data at each point of its sweep. The program is the job's, if known."""
    items = getattr(program, "items", None) or [None] * len(result)
    notes = internals.sampler_notes(result)
    by_circuit = [from_item(arrays, item) for arrays, item in zip(result, items, strict=True)]
    for data, metadata in zip(by_circuit, notes.get("circuits_metadata") or (), strict=False):
        for datum in data:
            datum[facts.TWIRLED] = facts.twirling_of(result)
            datum["metadata"] = metadata if len(data) == 1 else None
    return by_circuit


def from_item(arrays: Mapping[str, Array], item: Any = None) -> list[Datum]:
    """Randomisations are joined into one run, with their flips undone."""
    names = [name for name in arrays if not name.startswith(_FLIPS) and name not in _NO_REGISTERS]
    if not names:
        raise InputError("an item of the Executor's result holds no measurement.")
    if any(name.endswith("_avg_iq") for name in names):
        raise InputError('averaged data cannot be analysed. Run with meas_level="kerneled".')
    if item is not None:
        order = [register.name for register in item.circuit.cregs]
        names = [name for each in order for name in (each, f"{each}_iq") if name in names]
    are_bits = {arrays[name].dtype == bool for name in names}
    if len(are_bits) > 1:
        raise InputError("an item holds both bits and IQ points. Run with one `meas_level`.")
    flipped = [name for name in names if _FLIPS + name in arrays]
    registers = [arrays[n] ^ arrays[_FLIPS + n] if n in flipped else arrays[n] for n in names]
    values = np.concatenate(registers, axis=-1)

    random = _random_axes(values.shape[:-2], item, bool(flipped))
    twirled = {"flips": bool(flipped), "block": values.shape[-2]} if random or flipped else False
    swept = values.ndim - 2 - len(random)
    values = np.moveaxis(values, random, range(swept, swept + len(random)))
    tables = values.reshape(int(np.prod(values.shape[:swept])), -1, values.shape[-1])
    shared: Datum = {facts.TWIRLED: twirled}
    if item is not None and len(tables) == 1:
        shared["metadata"] = item.circuit.metadata
    return [{"memory": _memory(table), **shared} for table in tables]


def _random_axes(shape: tuple[int, ...], item: Any, has_flips: bool) -> list[int]:
    """Those along which a samplex's arguments do not vary (see samplomatic's SamplexItem)."""
    if item is None:
        if has_flips and sum(size > 1 for size in shape) > 1:
            raise InputError(
                f"a twirled item has the shape {shape}, and the result does not say which axes "
                "are randomisations. Pass the job."
            )
        return list(range(len(shape))) if has_flips else []
    # A sampler's local job may have joined its randomisations already.
    if not hasattr(item, "samplex") or len(shape) < len(item.shape):
        return []
    varied = (1,) * len(shape) + tuple(item.samplex_arguments.shape)
    return [axis for axis in range(len(shape)) if varied[axis - len(shape)] == 1]


def _memory(table: Array) -> Any:
    if table.dtype != bool:
        return np.stack([table.real, table.imag], axis=-1)
    return bitstrings(table[:, ::-1])


def bitstrings(digits: Array) -> list[str]:
    """From (shots, bits), the most significant first, without taking the shots one by one."""
    width = digits.shape[1]
    text = (digits.astype(np.uint8) + ord("0")).tobytes().decode()
    return [text[start : start + width] for start in range(0, len(text), width)]
