"""From a run's rotation as it was typed to its angles in radians."""

import re
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from .arrays import Array, finite_array
from .errors import InputError, located
from .expressions import parse_number

ROTATION_KEYS = ("rotate", "rotate_deg", "unitary", "basis")
BEFORE_KEYS = ("before", "before_deg")
# The (theta, phi) in degrees after which outcome 0 is the +1 eigenvalue.
_BASIS_PULSES = {"X": (-90, 90), "Y": (90, 0), "Z": (0, 0)}
# The (theta, phi) in degrees that make each state of the equator from |0>.
_INPUT_PULSES = {"+": (90, 90), "-": (-90, 90), "r": (-90, 0), "l": (90, 0)}
_DEGREE_SIGN = re.compile(r"(°|deg|degrees)\s*$")
# Rounded angles are restored to multiples of pi/n for n up to this.
_FINEST_DIVISION = 400
# ... if so good a match would be this rare among angles that are exact as typed.
_RARE = 0.06
# What people write for pi when they compute the steps of a scan.
_SHORT_PI = (3.14, 3.141, 3.142, 3.1415, 3.1416, 3.14159)


def pulse_angles(
    settings: Sequence[Any], qubits: int | None, label: Callable[[int], str], key: str = "rotate"
) -> list[Array | None]:
    """Each setting's (theta, phi) in radians, or a pair per qubit. None if it gives no angles.

    Rounded multiples of pi, such as 1.571, are restored. Taken literally they would measure along
    slightly different axes, and those no longer determine what the true ones do. `key` says which
    pulse: "rotate" or "before".
    """
    angles: list[Array | None] = []
    for index, setting in enumerate(settings):
        with located(label(index)):
            angles.append(_as_typed(setting, qubits, key))
    in_degrees = [getattr(setting, key) is None for setting in settings]
    for half_turn, degrees in ((np.pi, False), (180.0, True)):
        runs = {
            index: pairs
            for index, pairs in enumerate(angles)
            if pairs is not None and in_degrees[index] == degrees and pairs.shape[-1:] == (2,)
        }
        if degrees:
            _refuse_radians(runs, label, key)
        for theta_or_phi in (0, 1):
            _restore_rounded([pairs[..., theta_or_phi] for pairs in runs.values()], half_turn)
    return [
        np.radians(pairs) if pairs is not None and degrees else pairs
        for pairs, degrees in zip(angles, in_degrees, strict=True)
    ]


def is_input_label(text: Any) -> bool:
    """Whether `text` gives each qubit one of the states 0, 1, +, -, r and l."""
    return isinstance(text, str) and bool(text) and set(text) <= {"0", "1", *_INPUT_PULSES}


def equator_angles(label: str) -> Array:
    """(qubits, 2) in radians: the pulse for each +, -, r and l of a label, and none for a bit."""
    return np.radians([_INPUT_PULSES.get(letter, (0, 0)) for letter in reversed(label)])


def parse_angle(angle: Any, *, degrees: bool) -> Any:
    """Text such as "-3*pi/4" or "45°" as a number in the wanted unit. Lists go entry by entry."""
    if isinstance(angle, list | tuple) or (isinstance(angle, np.ndarray) and angle.ndim):
        return [parse_angle(entry, degrees=degrees) for entry in angle]
    if not isinstance(angle, str):
        return angle
    text, marked_as_degrees = _DEGREE_SIGN.subn("", angle)
    number = parse_number(text)
    if number.imag:
        raise InputError(f"the angle {angle!r} is not real.")
    if (degrees or marked_as_degrees) and re.search("pi|π", text, re.IGNORECASE):
        raise InputError(f"{angle!r} is in radians, not degrees. Give it under `rotate`.")
    return float(np.radians(number.real)) if marked_as_degrees and not degrees else number.real


def unit_doubts(
    settings: Sequence[Any], radians: Sequence[Array | None], pulse: str = "rotate"
) -> Iterator[tuple[int, str]]:
    """The runs whose angles are possible as typed, but likelier in another unit, and why."""
    for key in (pulse, f"{pulse}_deg"):
        runs = {
            index: np.reshape(angles, (-1, 2))
            for index, angles in enumerate(radians)
            if angles is not None and getattr(settings[index], key) is not None
        }
        if runs and (doubt := _doubt_about_unit(np.vstack(list(runs.values())), key)):
            yield from ((index, doubt) for index, pairs in runs.items() if pairs.any())


def _doubt_about_unit(radians: Array, key: str) -> str | None:
    pulse = key.removesuffix("_deg")
    typed = abs(radians if key == pulse else np.degrees(radians)).round(9)
    thetas, phis = typed.T
    if key != pulse:
        is_tiny_scan = len(np.unique(phis)) > 3 and phis.max() < 6.3
        if is_tiny_scan or 0 < thetas.max() < 6.3:
            return (
                f"`{key}` is in degrees, but no {'phase' if is_tiny_scan else 'theta'} is "
                f'above 6.3. Give radians as `{pulse}`, and multiples of pi as in "0.5*pi"'
            )
    elif thetas.max() > 15 and abs(np.sin(4 * thetas.max())) > 0.02:
        return (
            f"`{key}` is in radians, but theta = {thetas.max():g} is several turns. Give degrees "
            f"as `{key}_deg`"
        )
    elif 0.5 in thetas and set(thetas) <= {0, 0.5, 1} and phis.max() <= 2:
        return (
            f"`{key}` is in radians, but theta = 0.5 looks like a multiple of pi. If it is, write "
            'each angle as in "0.5*pi"'
        )
    return None


def _as_typed(setting: Any, qubits: int | None, pulse: str) -> Array | None:
    """In radians for `rotate` and `before`, and in degrees for the other keys."""
    keys = ROTATION_KEYS if pulse == "rotate" else BEFORE_KEYS
    given = [key for key in keys if getattr(setting, key) is not None]
    if len(given) > 1:
        raise InputError(f"give only one of `{'` and `'.join(given)}`.")
    if not given and pulse == "rotate" and setting.drawn is not None:
        return _drawn_pulses(setting.drawn, qubits)
    if not given or given == ["unitary"]:
        return None
    (key,) = given
    if qubits is None:
        raise InputError(f"`{key}` is for qubits. Give this system a `unitary`.")
    if key == "basis":
        return _basis_pulses(setting.basis, qubits)
    typed = getattr(setting, key)
    if not (isinstance(typed, np.ndarray) and typed.dtype.kind in "iuf"):
        typed = parse_angle(typed, degrees=key != pulse)
    angles = finite_array(typed, f"`{key}`")
    if key == pulse:
        _refuse_degrees(angles, key)
    return angles


def _basis_pulses(basis: Any, qubits: int) -> Array:
    letters = basis.upper() if isinstance(basis, str) else ""
    if len(letters) not in (1, qubits) or not set(letters) <= set(_BASIS_PULSES):
        hint = " A qubit that is read without a pulse has Z." if "I" in letters else ""
        raise InputError(
            f"`basis` must be X, Y or Z for each of the {qubits} qubits, qubit 0 rightmost, or "
            f"one letter for all, got {basis!r:.60}.{hint}"
        )
    pulses = np.array([_BASIS_PULSES[letter] for letter in reversed(letters)], dtype=float)
    return pulses[0] if len(letters) == 1 else pulses


def _drawn_pulses(drawn: Any, qubits: int | None) -> Array:
    """A drawn stabiliser is measured in its own basis, with Z where it has I."""
    is_label = isinstance(drawn, str) and re.fullmatch(f"[+-]?[IXYZ]{{{qubits}}}", drawn)
    if qubits is None or not is_label:
        raise InputError(
            f'`drawn` must have a Pauli for each qubit, as "-XIZ" does, got {drawn!r:.60}.'
        )
    return _basis_pulses(drawn.lstrip("+-").replace("I", "Z"), qubits)


def _refuse_degrees(radians: Array, key: str) -> None:
    """Beyond two turns, a simple fraction of 360 is no angle in radians."""
    for angle in np.unique(radians[(abs(radians) >= 15) & (abs(radians) <= 1440)]):
        multiples = angle * np.arange(1, 26)
        is_fraction = (abs(multiples - multiples.round()) < 1e-9).any()
        is_typed_pi = abs(angle - np.pi / 4 * round(angle / np.pi * 4)) < 0.005 and angle % 1
        if is_fraction and not is_typed_pi:
            raise InputError(
                f"`{key}` is in radians, but {angle:g} looks like degrees. Give degrees as "
                f"`{key}_deg`. If it is in radians, take whole turns of 2 pi off it."
            )


def _refuse_radians(degrees: dict[int, Array], label: Callable[[int], str], key: str) -> None:
    """Such as 1.571, which is a multiple of pi/4 to its last digit, and next to no pulse."""
    # In a fine scan over many degrees, a phase may be one by chance.
    phases_are_small = all(abs(pairs[..., 1]).max(initial=0) < 6.3 for pairs in degrees.values())
    for index, pairs in degrees.items():
        angles = pairs if phases_are_small else pairs[..., 0]
        for angle in np.unique(angles[(abs(angles) > 0.7) & (abs(angles) < 6.3)]):
            distance = abs(angle - np.pi / 4 * round(angle / np.pi * 4))
            if distance < min(_last_digit(angle), 0.0017):
                raise InputError(
                    f"{label(index)}: `{key}_deg` is in degrees, but {angle:g} looks like "
                    f"radians. Give radians as `{key}`."
                )


def _restore_rounded(angles: list[Array], half_turn: float) -> None:
    """Replace, in place, rounded fractions of half a turn by the exact ones."""
    typed = np.unique(np.concatenate([np.zeros(1), *map(np.ravel, angles)]))
    typed = typed[(abs(typed) > 1e-9) & (abs(typed) < 1e6)]
    if not 0 < len(typed) <= 2 * _FINEST_DIVISION:
        return
    in_radians = half_turn == np.pi
    # A degree or two with decimals is more likely meant as it stands.
    if not in_radians and np.count_nonzero(typed * 8 % 1) < 3:
        return
    # So are round steps such as 0.25, 0.5, 0.75, though they lie near multiples of pi/25.
    if len(typed) > 2 and np.allclose(typed * 20, (typed * 20).round(), rtol=0, atol=1e-9):
        return
    exact = _common_fractions(typed, half_turn)
    if exact is None and in_radians:
        exact = _restored_steps(typed)
    if exact is None and in_radians:
        exact = np.array([_restored_alone(angle) for angle in typed])
    if exact is None:
        return
    changed = abs(exact - typed) > 1e-12 * half_turn
    typed, exact = typed[changed], exact[changed]
    for of_run in angles if changed.any() else []:
        position = np.searchsorted(typed, of_run).clip(max=len(typed) - 1)
        of_run[...] = np.where(typed[position] == of_run, exact[position], of_run)


def _restored_steps(typed: Array) -> Array | None:
    """Equal steps that were computed from a rounded angle, as from 0 to 6.28 or as k * 3.14 / 8."""
    largest = float(abs(typed).max())
    units = [*((short, np.pi) for short in _SHORT_PI), (largest, _restored_alone(largest))]
    for rounded, exact in units if len(typed) > 2 else []:
        steps = np.arange(1, 101)[:, None] * typed / rounded
        are_fractions = (abs(steps - steps.round()) < 1e-9).all(axis=1).any()
        if are_fractions and 0 < largest * abs(exact / rounded - 1) <= 0.005:
            return typed * (exact / rounded)
    return None


def _restored_alone(radians: float) -> float:
    """Among angles that are no multiples of pi, two decimals suffice only for those of pi/2."""
    exact = _common_fractions(np.array([radians]), np.pi)
    if exact is None:
        return radians
    is_quarter_turn = abs(np.sin(2 * exact[0])) < 1e-9
    return float(exact[0]) if is_quarter_turn or _last_digit(radians) < 0.01 else radians


def _common_fractions(typed: Array, half_turn: float) -> Array | None:
    """The multiples of the coarsest half_turn/n that give all of `typed` when rounded or cut."""
    last_digit = np.array([_last_digit(angle) for angle in typed])
    divisions = np.arange(1, _FINEST_DIVISION + 1)
    steps = half_turn / divisions[:, None]
    chance = divisions * np.prod((last_digit / steps).clip(max=1), axis=1)
    exact = steps * (typed / steps).round()
    excess = (abs(exact) - abs(typed)) / last_digit
    # Digits are cut rather than rounded only where there are several, as in 3.141.
    largest = np.where(last_digit < 0.01, 1, 0.5)
    matches = ((excess >= -0.5) & (excess <= largest) & (exact != 0)).all(axis=1)
    found = np.flatnonzero(matches & (chance <= _RARE))
    return exact[found[0]] if len(found) else None


def _last_digit(angle: float) -> float:
    """The unit of the last digit that was typed or stored, and at most 0.01."""
    _, digits, exponent = Decimal(repr(float(angle))).as_tuple()
    may_be_single_precision = len(digits) <= 9 or float(np.float32(angle)) == angle
    finest = 3e-7 if may_be_single_precision else 1e-14
    return max(10.0 ** min(int(exponent), -2), finest * abs(angle))
