"""The entries of the option `curves`, and the refusal of those that no data could answer."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np

from ....model.arrays import Array
from ....model.errors import InputError, located, reject_unknown
from ....model.scans import Scans
from ..question import Question
from .models import MODELS, Function, Model

Curves = Mapping[str, Mapping[str, Any]]

_KEYS = ("quantity", "model", "floor", "state", "label")


@dataclass(frozen=True, kw_only=True)
class CurveRequest:
    """One entry of `curves`, with its defaults filled in."""

    state: str
    quantity: str
    model: str | Callable[..., Any]
    floor: float | None = None
    label: str | None = None

    @property
    def model_name(self) -> str:
        return self.model if isinstance(self.model, str) else _name_of(self.model)

    def model_at(self, x: Array) -> Model:
        if isinstance(self.model, str):
            return MODELS[self.model](x, self.floor)
        return Function(x, self.floor, self.model)


def curve_requests(curves: Curves | None) -> dict[str, CurveRequest]:
    return {name: CurveRequest(**{"state": name, **keys}) for name, keys in (curves or {}).items()}


def checked_curves(value: Any, option: str) -> dict[str, dict[str, Any]] | None:
    """The option in plain types, apart from functions."""
    entries = value.items() if isinstance(value, Mapping) else [(None, None)]
    if not all(isinstance(key, str) and key and isinstance(keys, Mapping) for key, keys in entries):
        raise InputError(
            f'`{option}` must be like {{"bell": {{"quantity": "fidelity", "model": "linear"}}}}, '
            f"got {value!r:.80}."
        )
    checked = {}
    for name, keys in value.items():
        with located(f"curve {name!r}"):
            checked[name] = _checked_entry(keys)
    return checked or None


def storable_curves(curves: Curves | None) -> dict[str, dict[str, Any]] | None:
    """With each function's name in its place."""
    named = {
        name: {**(curves or {})[name], "model": request.model_name}
        for name, request in curve_requests(curves).items()
    }
    return named or None


def check_curves(curves: Curves | None, scans: Scans, questions: Iterable[Question]) -> None:
    """Raise an InputError unless each has a scan with its quantity, and enough points."""
    asked: dict[str | None, list[str]] = {}
    for question in questions:
        asked.setdefault(question.state, []).append(question.name)
    for name, request in curve_requests(curves).items():
        with located(f"curve {name!r}"):
            if not scans:
                raise InputError(
                    "there is no scan. Give the probe runs `at`, or the experiment `scan` or a "
                    "dict of circuits by number."
                )
            reject_unknown([request.state], scans, "scan (the curve's `state`, or else its name)")
            points = scans[request.state]
            for point in points:
                if point not in asked:
                    raise InputError(
                        f"{point!r} has no quantity: give it a target or an observable."
                    )
                reject_unknown([request.quantity], asked[point], f"quantity of {point!r}")
            size = request.model_at(np.array(list(points.values()))).size
            if len(points) < size:
                raise InputError(
                    f"too few points: the model {request.model_name!r} has {size} parameters to "
                    f"fit, and the scan has {len(points)} value(s) of `at`."
                )


def _checked_entry(given: Mapping[str, Any]) -> dict[str, Any]:
    reject_unknown(given, _KEYS, "key")
    keys = {key: value for key, value in given.items() if value is not None}
    for key in ("quantity", "model"):
        if key not in keys:
            raise InputError(f'give `{key}`, as in {{"quantity": "fidelity", "model": "linear"}}.')
    for key in keys.keys() & {"quantity", "state", "label"}:
        if not isinstance(keys[key], str):
            raise InputError(f"`{key}` must be text, got {keys[key]!r:.60}.")
    if not callable(model := keys["model"]):
        reject_unknown([model if isinstance(model, str) else repr(model)], MODELS, "model")
    if (floor := keys.get("floor")) is not None:
        if isinstance(floor, bool) or not isinstance(floor, Real) or not isfinite(floor):
            raise InputError(f"`floor` must be a finite number, got {floor!r:.60}.")
        keys["floor"] = float(floor)
    return keys


def _name_of(function: Callable[..., Any]) -> str:
    name = getattr(function, "__name__", "")
    return f"{name}()" if name.isidentifier() else "function"
