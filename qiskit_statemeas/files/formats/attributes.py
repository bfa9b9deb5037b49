"""What HDF5 and netCDF attributes say about an array: packing, fill values and labels."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...model.arrays import Array
from ...model.errors import InputError
from ..table import SCAN_AXIS, Table

_PACKING = ("scale_factor", "add_offset")
_FILL_VALUES = ("_FillValue", "missing_value")
# What netCDF writes where nothing was stored, in either precision.
_DEFAULT_FILL = 9.969209968386869e36
# Names for a conversion that follows no convention, so that it cannot be applied.
_OWN_PACKING = re.compile(
    r"scal(e|ing)|offset|gain|slope|intercept|conversion|lsb|^y_?(inc|org|mult)", re.IGNORECASE
)
_CHANNEL = re.compile("(?:qubit|ion|atom|site|channel|detector)s?", re.IGNORECASE)
_COLUMN_NAMES = (
    *("columns", "column_names", "channels", "channel_names"),
    *("qubits", "qubit_names", "detectors", "names", "labels"),
)


def unpacked(stored: Array, attributes: Mapping[str, Any]) -> Array:
    """The values that stored numbers stand for, by netCDF's conventions. NaN marks a fill value."""
    if stored.dtype.kind not in "iuf":
        return stored
    fills = [fill for name in _FILL_VALUES for fill in _numbers(attributes, name)]
    is_filler = np.isin(stored, fills)
    if stored.dtype.kind == "f" and stored.dtype.itemsize > 2:
        is_filler |= stored == _DEFAULT_FILL
    values = stored
    if stored.dtype.kind == "i" and _text(attributes.get("_Unsigned")).lower() == "true":
        values = stored.view(stored.dtype.str.replace("i", "u"))
    valid = list(_numbers(attributes, "valid_range"))
    for least in [*valid[:1], *_numbers(attributes, "valid_min")]:
        is_filler |= values < least
    for most in [*valid[1:], *_numbers(attributes, "valid_max")]:
        is_filler |= values > most
    if any(name in attributes for name in _PACKING):
        scale, offset = (_numbers(attributes, name) for name in _PACKING)
        if any(name in attributes and len(_numbers(attributes, name)) != 1 for name in _PACKING):
            raise InputError("its `scale_factor` and `add_offset` must each be one number.")
        values = values * float(scale[0] if scale else 1) + float(offset[0] if offset else 0)
    return np.where(is_filler, np.nan, values) if is_filler.any() else values


def described(
    table: Table,
    attributes: Mapping[str, Any],
    dtype: np.dtype[Any],
    scales: Mapping[str, tuple[int, Array]],
) -> Table:
    """With the names, labels and remarks of its attributes, and of `scales`: (axis, labels)."""
    lists = {**attributes, **{name: labels for name, (_, labels) in scales.items()}}
    labels = {
        name: [_text(label) for label in value]
        for name, value in lists.items()
        if np.ndim(value) == 1 and len(value) > 1 and isinstance(value[0], str | bytes)
    }
    coordinates = {
        name: np.asarray(value, float)
        for name, value in lists.items()
        if name in scales or SCAN_AXIS.fullmatch(name)
        if np.ndim(value) == 1
        and np.asarray(value).dtype.kind in "iuf"
        and len(value) in table.shape
    }
    width = table.shape[-1] if len(table.shape) > 1 else None
    headers = [labels[name] for name in _COLUMN_NAMES if len(labels.get(name, ())) == width]
    for name in (
        name for name, (axis, _) in scales.items() if width and axis == len(table.shape) - 1
    ):
        if name in labels:
            headers.insert(0, labels[name])
        elif name in coordinates and _CHANNEL.fullmatch(name):
            headers.insert(0, [f"{name.removesuffix('s')}{at:g}" for at in coordinates[name]])
    applied = [name for name in (*_PACKING, *_FILL_VALUES) if name in attributes]
    unknown = [
        name
        for name in attributes
        if _OWN_PACKING.search(name)
        and name not in _PACKING
        and dtype.kind in "iu"
        and set(_numbers(attributes, name)) - {0, 1}
    ]
    doubts = [
        f"the attribute `{name}` may say how its whole numbers are scaled, but only `scale_factor` "
        "and `add_offset` are applied. `edges` must be in the units that are stored"
        for name in unknown[:1]
    ]
    return replace(
        table,
        names=table.names or (headers[0] if headers else ()),
        axis_labels=labels,
        coordinates=coordinates,
        label_axes={name: axis for name, (axis, _) in scales.items()},
        remarks=[f"applied {name} = {np.squeeze(attributes[name])}" for name in applied],
        doubts=doubts,
    )


def packing_doubts(group: Mapping[str, Any], attributes: Mapping[str, Any]) -> list[str]:
    """By netCDF's conventions only an array's own attributes pack it, but a lab may differ."""
    if any(name in attributes for name in _PACKING):
        return []
    return [
        f"its group has the attribute `{name}`, but only an array's own is applied. `edges` must "
        "be in the units that are stored"
        for name in _PACKING
        if name in group
    ][:1]


def _numbers(attributes: Mapping[str, Any], name: str) -> list[Any]:
    values = np.ravel(attributes.get(name, []))
    return list(values) if values.dtype.kind in "iuf" else []


def _text(value: Any) -> str:
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)
