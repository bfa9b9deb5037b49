"""Results as strict JSON, generic over the records of `inference.findings`.

A complex array is {"real", "imag"}. JSON has no infinity or NaN, so these are the strings
"Infinity", "-Infinity" and "NaN". An empty array that `[]` would not describe is
{"shape", "dtype"}.
"""

import json
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar, get_origin

import cattrs
import numpy as np
from cattrs.cols import list_structure_factory

from ..inference.findings import Findings, SurveyFindings
from ..model.arrays import Array
from ..model.errors import InputError, located
from .atomic import write_text
from .consistency import require_consistent, require_consistent_survey
from .decoding import read_text
from .limits import require_shallow, too_deep

_FORMAT = 3
_NOT_FINITE = ("Infinity", "-Infinity", "NaN")

Record = TypeVar("Record", bound=Findings | SurveyFindings)


def to_json_types(result: Any) -> dict[str, Any]:
    """The whole result in dicts, lists, strings, finite numbers, booleans and None."""
    if isinstance(result, SurveyFindings):
        results = {name: to_json_types(each) for name, each in result.results.items()}
        return {"format": _FORMAT, **_plain(replace(result, results={})), "results": results}
    content = {"format": _FORMAT, **_plain(result)}
    for state in content["states"].values():
        # Readers rely on both parts, also where the matrix happens to be real.
        if isinstance(real := state["density_matrix"], list):
            state["density_matrix"] = {"real": real, "imag": np.zeros(np.shape(real)).tolist()}
    return content


def from_json_types(content: Any, cls: type[Record]) -> Record:
    """Invert `to_json_types`. A field that an older file lacks is None, and others are ignored."""
    version = content.get("format") if isinstance(content, Mapping) else None
    if type(version) is not int or version < 1:
        raise InputError('this is not a saved result: it has no "format" number.')
    if version > _FORMAT:
        raise InputError(
            f"the result has format {version}, and this release reads up to format {_FORMAT}. "
            "Upgrade qiskit-statemeas."
        )
    if is_survey(content) != issubclass(cls, SurveyFindings):
        kind = "Survey" if is_survey(content) else "Result"
        raise InputError(f"this is a saved {kind.lower()}. Open it with {kind}.load.")
    try:
        result = _converter().structure(content, cls)
    except cattrs.BaseValidationError as error:
        faults = cattrs.transform_error(error, format_exception=_describe)
        raise InputError(
            f"the saved result is damaged: {faults[0].replace('@ $.', 'at ')}."
        ) from None
    with located("the saved result is damaged"):
        if isinstance(result, SurveyFindings):
            require_consistent_survey(result)
        else:
            require_consistent(result)
    return result


def is_survey(content: Any) -> bool:
    """Whether saved content holds many results, and not one."""
    return isinstance(content, Mapping) and "results" in content and "states" not in content


def write_json(content: dict[str, Any], path: str | PathLike[str]) -> None:
    """Write JSON types atomically."""
    write_text(_layout(content, "") + "\n", path)


def read_result(
    path: str | PathLike[str], cls: type[Record], survey_class: type[Record] | None = None
) -> Record:
    """Read what `write_json` wrote. With `survey_class`, that may also be a survey."""
    with located(str(path)):
        text = read_text(Path(path))
        try:
            content = json.loads(text)
        except RecursionError:
            raise too_deep() from None
        except ValueError as error:
            raise InputError(f"the file is damaged or is not JSON ({error}).") from None
        require_shallow(content)
        return from_json_types(
            content, survey_class if survey_class and is_survey(content) else cls
        )


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic | complex) and np.iscomplexobj(value):
        return {"real": _plain(value.real), "imag": _plain(value.imag)}
    if isinstance(value, np.ndarray):
        if value.size == 0 and (value.ndim > 1 or value.dtype != float):
            return {"shape": list(value.shape), "dtype": value.dtype.name}
        return value.tolist() if np.isfinite(value).all() else _plain(value.tolist())
    if isinstance(value, np.generic):
        return _plain(value.item())
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)
    return value


def _layout(value: Any, indent: str) -> str:
    """JSON with a line per key, and each array of numbers on one line."""
    inner = indent + " "
    if isinstance(value, dict) and value:
        lines = [f"{inner}{json.dumps(key)}: {_layout(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[" + ", ".join(_layout(item, indent) for item in value) + "]"
    return json.dumps(value, allow_nan=False)


@cache
def _converter() -> cattrs.Converter:
    converter = cattrs.Converter()
    converter.register_structure_hook_func(lambda kind: kind == Array, lambda v, _: _array(v))
    # By default cattrs coerces, which would read "converged": "no" as true.
    for kind in (bool, int, float, str):
        converter.register_structure_hook(kind, _scalar)
    converter.register_structure_hook_factory(
        lambda kind: get_origin(kind) is list,
        lambda kind: _strict_hook(list_structure_factory(kind, converter), kind),
    )
    converter.register_structure_hook_factory(
        lambda kind: get_origin(kind) is dict,
        lambda kind: _strict_hook(converter.gen_structure_mapping(kind), kind),
    )
    return converter


def _strict_hook(usual_hook: Any, kind: Any) -> Any:
    """cattrs would take "" or {} for an empty list."""

    def hook(value: Any, _: Any) -> Any:
        if not isinstance(value, Mapping if get_origin(kind) is dict else list | tuple):
            raise ValueError(f"expected a {get_origin(kind).__name__}, got {value!r:.40}")
        return usual_hook(value, kind)

    return hook


def _scalar(value: Any, kind: type) -> Any:
    if kind is float and (type(value) is int or value in _NOT_FINITE):
        return float(value)
    if type(value) is not kind:
        raise ValueError(f"expected {kind.__name__}, got {value!r:.40}")
    return value


def _array(value: Any) -> Array:
    if isinstance(value, Mapping) and "shape" in value:
        empty = np.array([], dtype=value["dtype"])
        if empty.dtype.kind not in "biufc":
            raise ValueError(f"expected an array of numbers, got the type {empty.dtype}")
        return empty.reshape(value["shape"])
    if isinstance(value, Mapping):
        array, imag = _array(value["real"]).astype(complex), _array(value["imag"])
        if array.shape != imag.shape:
            raise ValueError("the real and imaginary parts differ in shape")
        array.imag = imag
        return array
    if not isinstance(value, list):
        raise ValueError(f"expected an array, got {value!r:.40}")
    array = np.array(value)
    if array.dtype.kind not in "bif":
        numbers = [_scalar(item, float) for item in np.array(value, dtype=object).flat]
        return np.reshape(numbers, array.shape)
    return array


def _describe(error: BaseException, _: type | None) -> str:
    if isinstance(error, KeyError):
        return "a key is missing"
    return str(error) if isinstance(error, ValueError) else "a value has the wrong type"
