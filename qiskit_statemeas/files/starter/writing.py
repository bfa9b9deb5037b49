"""The text of a first manifest, with each guess marked and each unknown left to fill in."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from math import radians
from typing import Any

from ...model.angles import is_input_label
from ...model.operators import is_bitstring
from ...model.operators.gates import STANDARD_GATES
from ..manifest.document import FILL_IN
from .names import Clues, clues_in, gate_in
from .survey import Found

_INTRODUCTION = f"""\
# Written by `statemeas init` from the names and contents of the files in this folder.
# Replace each {FILL_IN}, and check each guess. `statemeas inspect` shows what the runs then read.
# In bitstrings and Pauli labels, qubit 0 is the rightmost character.
"""


def manifest_text(found: Sequence[Found], passed_over: Sequence[tuple[str, str]]) -> str:
    """The manifest of these runs."""
    bits = _commonest(run.bits for run in found)
    detectors = _commonest(run.detectors for run in found)
    clues = clues_in([run.name for run in found], bits)
    labels = [len(label) for own in clues for label in (own.bitstring, own.basis) if label]
    labels += [len(each.input) for each in clues if each.input]
    labels += [len(label) for run in found for label in _known_inputs(run)]
    qubits = bits or max(labels, default=None)
    if detectors and detectors > 1 and qubits in (None, 1):
        qubits = detectors
    named = list(dict.fromkeys(_state(own) for own in clues if _is_probe(own) and own.words))
    default_state = named[0] if len(named) == 1 else "psi"
    in_radians = any(_stays_rounded(angle) for own in clues for angle in (own.theta, own.phi))
    settings = [
        _table_setting(run, default_state)
        if run.kind == "table"
        else _setting(each, qubits, default_state, in_radians) | _gate_setting(each, run.name)
        for run, each in zip(found, clues, strict=True)
    ]
    lines = [_INTRODUCTION, *_system_lines(found, qubits, detectors, bits)]
    lines += _unknown_lines(found, settings, qubits or 2, default_state)
    shared = _shared_reading(found)
    if shared:
        lines += ["", "# How every file is read: a guess. The first column is detector 0."]
        lines += [f"defaults.{found[0].kind}.{key} = {_toml(item)}" for key, item in shared.items()]
    if any(FILL_IN in run.reading.values() for run in found):
        lines.append("# `statemeas inspect` on a file shows its shape and its columns. If rows are")
        lines.append("# a value and its number of shots, write `histogram` in place of `shots`.")
    if any(run.needs_total for run in found):
        lines += ["", f"defaults.total = {_toml(FILL_IN)}  # the shots behind the probabilities"]

    lines += [
        "",
        "# Each setting is a guess from the name. `prepare` is a bitstring for a reference, or a",
        "# state's name. A rotation is a `basis`, or rotate_deg = [theta, phi]; [0, 0] is none.",
        "runs = [",
    ]
    rows = [_run_line(*each, shared) for each in zip(found, clues, settings, strict=True)]
    order = sorted(range(len(rows)), key=lambda at: _is_probe(clues[at]))
    lines += [*(rows[at] for at in order), "]"]
    if not any(map(_is_reference, clues)) and not any(map(_known_inputs, found)):
        lines += ["", "# No name shows a reference. If there is none, and the data are bits:"]
        lines.append('# analysis.response = "ideal"')
    if passed_over:
        lines += ["", "# Passed over:"]
        lines += [_comment(f"  {name}: {reason}") for name, reason in passed_over]
    return "\n".join(lines) + "\n"


def _system_lines(
    found: Sequence[Found], qubits: int | None, detectors: int | None, bits: int | None
) -> list[str]:
    lines = [f"qubits = {qubits}  # a guess" if qubits else f"qubits = {_toml(FILL_IN)}"]
    if bits:
        is_open = not any(run.has_bit_order for run in found)
        lines += is_open * [
            'bit_order = "qubit_0_last"  # a guess; or "qubit_0_first" in the files'
        ]
    elif detectors == 1 and qubits and qubits > 1:
        everyone = list(range(qubits))
        lines.append(f"detectors = [{everyone}]  # a guess: one detector sees all the qubits")
    elif detectors != qubits or not qubits:
        lines.append(f"detectors = {_toml(FILL_IN)}  # the qubits of each column, as in [[0, 1]]")
    if any(run.is_iq for run in found):
        lines.append('signal = "iq"  # a guess from the header')
    return lines


def _unknown_lines(
    found: Sequence[Found], settings: Sequence[dict[str, Any]], qubits: int, default_state: str
) -> list[str]:
    """A target for each state and each gate, and the start of a curve for a scan."""
    states: list[str] = []
    gates: list[str] = []
    is_scanned = False
    for run, keys in zip(found, settings, strict=True):
        labels = run.settings | {key: [value] for key, value in keys.items()}
        gates += labels.get("gate", [])
        is_known = is_input_label if {"gate", "repeats"} & set(labels) else is_bitstring
        states += [name for name in labels["prepare"] if not is_known(name) and name != FILL_IN]
        is_scanned |= "at" in labels
    lines = []
    if states or not gates:
        example = ", ".join(f'"{bit * qubits}" = 1' for bit in "01")
        lines += ["", f"# What each state should be, as amplitudes such as {{ {example} }}."]
        for state in dict.fromkeys(states or [default_state]):
            lines.append(f"states.{_key(state)}.target = {_toml(FILL_IN)}")
    if gates:
        lines += ["", '# What each gate should be: a name such as "cz", or a unitary matrix.']
    for gate in dict.fromkeys(gates):
        target = f"{_toml(gate.lower())}  # a guess" if gate.lower() in STANDARD_GATES else None
        lines.append(f"gates.{_key(gate)}.target = {target or _toml(FILL_IN)}")
    if is_scanned:
        name = [*states, *gates, default_state][0]
        quantity = "process_fidelity" if name in gates else "fidelity"
        curve = {"quantity": quantity, "model": "exponential"}
        lines += ["", "# `at` is the scanned value. To fit a curve through its points:"]
        lines.append(_comment(f"analysis.curves.{_key(name)} = {_toml(curve)}"))
    return lines


def _known_inputs(run: Found) -> list[str]:
    return [label for label in run.settings.get("prepare", []) if is_bitstring(label)]


def _table_setting(run: Found, default_state: str) -> dict[str, Any]:
    """What a table's columns leave to be said."""
    columns, keys = run.settings, {}
    has_inputs = any("+" in label and is_input_label(label) for label in columns.get("prepare", []))
    is_of_a_gate = has_inputs or any(re.match("gate|repeats|before", key) for key in columns)
    if "prepare" not in columns:
        keys["prepare"] = FILL_IN if is_of_a_gate else default_state
    if is_of_a_gate and "gate" not in columns:
        keys["gate"] = gate_in(run.name) or "gate"
    return keys


def _gate_setting(clues: Clues, name: str) -> dict[str, Any]:
    """The keys of a run whose name gives an input, and the value of a scan."""
    keys: dict[str, Any] = {}
    gate = gate_in(name)
    label = clues.input or (gate and next(filter(is_bitstring, clues.numbers), None))
    if label and clues.is_reference:
        keys = {"prepare": label, "repeats": 0}
    elif label or clues.repeats is not None:
        keys = {"prepare": label or FILL_IN, "gate": gate or _state(clues) or "gate"}
        keys |= {} if clues.repeats is None else {"repeats": clues.repeats}
    if clues.at is not None and not _is_reference(clues):
        keys["at"] = clues.at if clues.at % 1 else int(clues.at)
    return keys


def _is_reference(clues: Clues) -> bool:
    return clues.is_reference or clues.bitstring is not None or clues.all_qubits is not None


def _is_probe(clues: Clues) -> bool:
    stated = (clues.basis, clues.theta, clues.phi, clues.at, clues.input)
    has_setting = clues.is_population or any(each is not None for each in stated)
    return has_setting and not _is_reference(clues)


def _state(clues: Clues) -> str:
    return "_".join(clues.words)


def _setting(
    clues: Clues, qubits: int | None, default_state: str, in_radians: bool
) -> dict[str, Any]:
    """The run's `prepare` and rotation."""
    rotation: dict[str, Any] = {}
    if clues.basis is not None:
        rotation = {"basis": clues.basis}
    elif (clues.theta, clues.phi) != (None, None):
        angles = [90 if clues.theta is None else clues.theta, clues.phi or 0]
        rotation = {"rotate_deg": [_tidy(angle) for angle in angles]}
        if in_radians:
            rotation = {"rotate": [_as_radians(angle) for angle in angles]}
    if clues.is_unclear:
        rotation = {"rotate_deg": FILL_IN}
    if _is_probe(clues):
        return {"prepare": _state(clues) or default_state, **rotation}
    if not _is_reference(clues):
        return {"prepare": FILL_IN, "rotate_deg": FILL_IN}
    prepare = clues.bitstring if len(clues.bitstring or "") == qubits else None
    if clues.bitstring is None and qubits and clues.all_qubits not in ("bright", "dark"):
        if clues.all_qubits is not None:
            prepare = qubits * ("1" if clues.all_qubits == "excited" else "0")
        elif rotation and not clues.numbers:
            prepare = qubits * "0"
    return {"prepare": prepare or FILL_IN, **rotation}


def _tidy(degrees: float) -> float:
    """Radians with few digits give 89.95 for 90."""
    nearest = round(degrees / 7.5) * 7.5
    is_converted = round(degrees, 4) != degrees
    value = nearest if is_converted and abs(degrees - nearest) < 0.3 else round(degrees, 4)
    return int(value) if value % 1 == 0 else value


def _stays_rounded(degrees: float | None) -> bool:
    """Whether it comes from radians, and is no round angle. Only as typed can it be restored."""
    return (
        degrees is not None
        and abs(degrees - round(degrees, 4)) > 1e-7
        and bool(_tidy(degrees) % 7.5)
    )


def _as_radians(degrees: float) -> float | str:
    return f"{degrees:g}°" if degrees % 0.5 == 0 else round(radians(degrees), 12)


def _shared_reading(found: Sequence[Found]) -> dict[str, Any]:
    alike = all((run.kind, run.reading) == (found[0].kind, found[0].reading) for run in found)
    return found[0].reading if alike else {}


def _run_line(run: Found, clues: Clues, setting: dict[str, Any], shared: dict[str, Any]) -> str:
    source = run.source | ({} if shared else run.reading)
    keys = {**setting, run.kind: source if len(source) > 1 else source["file"]}
    remark = ""
    if run.kind == "table":
        remark = f"  # its columns give {', '.join(run.settings)}"
    elif clues.all_qubits in ("bright", "dark") and setting["prepare"] == FILL_IN:
        remark = f"  # the bitstring that is {clues.all_qubits}"
    elif clues.phi is not None and clues.theta is None and not clues.is_unclear:
        remark = "  # theta is a guess"
    return f"  {_toml(keys)},{remark}"


def _commonest(values: Iterable[int | None]) -> int | None:
    counted = Counter(filter(None, values)).most_common(1)
    return counted[0][0] if counted else None


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return (
            "{ " + ", ".join(f"{_key(key)} = {_toml(item)}" for key, item in value.items()) + " }"
        )
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: str) -> str:
    return name if re.fullmatch("[A-Za-z0-9_]+", name) else _toml(name)


def _comment(text: str) -> str:
    return "# " + "".join(letter if letter.isprintable() else " " for letter in text[:200])
