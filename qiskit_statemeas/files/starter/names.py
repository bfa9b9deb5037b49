"""What files' names say about their runs: states, references, bases and angles."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import pi

from ...model.operators.gates import STANDARD_GATES

_DATE = re.compile(r"(?<![0-9])20\d\d-?[01]\d-?[0-3]\d(?:[T_ -]\d\d(?:[-_.]?\d\d){1,2})?(?![0-9])")
_NUMBER = (
    r"(?P<number>[0-9]+(?:[.,p][0-9]+)?(?:e[+-][0-9][0-9])?)_?(?P<unit>deg|mrad|rad|pi)?(?![0-9])"
)
# Such as pi, pi2, 3pi_4 and 3pi_over_4.
_PI_FRACTION = re.compile(
    r"(?:(?<![0-9][.,p])(?<![0-9])([0-9]{1,3})|(?<![a-z0-9])(?<![0-9]_))pi"
    r"(?:_?(?:over|by|o)?_?([1-9][0-9]?))?(?![a-z0-9])",
    re.IGNORECASE,
)
# A label with a mark between the qubits, such as X_Y, 0_1 or g-e.
_SPACED_LABEL = re.compile(
    r"(?<![^\W_])(?:[XYZ](?:[_ ,-][XYZ])+|[01](?:[_ ,-][01])+|[ge](?:[_ ,-][ge])+)(?![^\W_])"
)
_SIGNED_AXES = re.compile(r"-[XYZ]+|(?:[mp][XYZ])+[mp]?")
_DETECTOR = re.compile(
    r"(?<![^\W_])(?:q|qb|qubit|ion|pmt|apd|det|ch)[0-9]+(?![^\W_])", re.IGNORECASE
)
_NAMED_ANGLE = re.compile(
    rf"(?<![a-z])(?P<name>theta|th|phase|phi|ph)[_= ]?(?P<sign>[-+]|m|neg|minus)?{_NUMBER}", re.I
)
_BARE_NUMBER = re.compile(rf"(?P<sign>(?<=_)(?:-|m|neg))?(?<![0-9.]){_NUMBER}", re.IGNORECASE)
_COUNTER = re.compile(r"(?<![a-z])(?:part|rep|repeat|run|take|file|no|v)[_ -]?[0-9]+", re.I)
_INPUT = re.compile(r"(?<![a-z])(in|input|prep)[_= ]?([01+rl-]+?)(?![^_ /])")
_REPEATS = re.compile(r"(?<![^\W_])(?:n|x|reps|repeats|depth)[_= ]?([0-9]+)(?![^\W_])")
_TIME = re.compile(
    r"(?<![^\W_])(?:(?:t|at|tau|time|delay|wait|hold)[_= ]?|(?=[0-9.p]+[nuµm]s))"
    r"([0-9]+(?:[.p][0-9]+)?)_?([nuµm]?s)?(?![^\W_])"
)
_SECONDS = {"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "ms": 1e-3, "s": 1.0}
# Single letters such as s and x are rather a state or a basis.
_GATE_WORDS = {"gate", "cnot", *(name for name in STANDARD_GATES if len(name) > 1)} - {"id"}
_REFERENCE_WORDS = {"ref", "refs", "reference", "references", "cal", "calib", "calibration", "spam"}
_POPULATION_WORDS = {"pop", "pops", "population", "populations"}
_FILLER_WORDS = {
    *("data", "raw", "counts", "shots", "hist", "lab", "exp", "experiment", "meas", "measurement"),
    *("scan", "parity", "tomo", "tomography", "basis", "probe", "probes", "prep", "state", "deg"),
    *_REFERENCE_WORDS,
    *_POPULATION_WORDS,
    *("bright", "dark", "ground", "excited"),
}
# A digit that follows one of these is a value; in "ghz3" it is part of the word.
_WORD_AND_DIGITS = re.compile(
    rf"(?<![a-z])({'|'.join(sorted(_FILLER_WORDS))})(?=[0-9])", re.IGNORECASE
)


@dataclass
class Clues:
    """What one name says. Angles are in degrees, and what it does not say is None."""

    words: list[str] = field(default_factory=list)
    is_reference: bool = False
    is_population: bool = False
    #: "ground" or "excited", or "bright" or "dark", for a reference with all qubits alike.
    all_qubits: str | None = None
    bitstring: str | None = None
    basis: str | None = None
    theta: float | None = None
    phi: float | None = None
    #: Numbers whose meaning is not known, as they are written.
    numbers: list[str] = field(default_factory=list)
    #: Whether it says more about the rotation than is understood, such as an angle per qubit.
    is_unclear: bool = False
    #: Of a gate's run: the input's label, and how often the gate is applied.
    input: str | None = None
    repeats: int | None = None
    #: The value of a scanned time, in the smallest unit that the names use.
    at: float | None = None


@dataclass(frozen=True)
class _Angle:
    """An angle in a name. Its unit and whether a dash is a sign may follow from its like."""

    clues: Clues
    value: float
    unit: str | None
    has_dash: bool


def clues_in(names: Sequence[str], qubits: int | None) -> list[Clues]:
    """Read each name, and settle from all of them together what their numbers mean."""
    angles: dict[str, list[_Angle]] = defaultdict(list)
    names, times = _without_times(names)
    found = [_read(name, angles) for name in _with_decimal_points(names)]
    for clues, time in zip(found, times, strict=True):
        clues.at = time
    for name, series in angles.items():
        for angle, degrees in zip(series, _in_degrees(series, is_named=True), strict=True):
            setattr(angle.clues, name, degrees)
            angle.clues.is_unclear |= degrees is None
    common = set.intersection(*(set(clues.words) for clues in found))
    if any(clues.is_reference for clues in found):
        for clues in found:
            clues.words = [word for word in clues.words if word not in common]

    # What ends every name alike, as in "ref_01_001", is no setting.
    endings = {tuple(clues.numbers[-1:]) for clues in found}
    if len(found) > 1 and len(endings) == 1 and found[0].numbers:
        for clues in found:
            clues.numbers.pop()

    families: dict[tuple[str, bool], list[Clues]] = defaultdict(list)
    for clues in found:
        if clues.numbers:
            families["_".join(clues.words), clues.is_reference].append(clues)
    for family in families.values():
        _settle_numbers(family, qubits)
        _name_numbered_states(family)
    return found


def gate_in(name: str) -> str | None:
    """The word in a name that is that of a gate."""
    words = re.findall("[^\\W_]+", name.lower())
    return next((word for word in words if word in _GATE_WORDS), None)


def without_detector(name: str) -> str:
    """The same for files that differ only in their detector, such as XX_q0 and XX_q1."""
    return _DETECTOR.sub("", name)


def _without_times(names: Sequence[str]) -> tuple[Sequence[str], list[float | None]]:
    """Such as t10us, if the names give several."""
    matches = [_TIME.search(name) for name in names]
    units = {match[2] for match in matches if match}
    if len({match[0] for match in matches if match}) < 2 or (None in units and len(units) > 1):
        return names, [None] * len(names)
    smallest = min(_SECONDS.get(unit, 1.0) for unit in units)
    times = [
        match and round(float(match[1].replace("p", ".")) * _SECONDS.get(match[2], 1) / smallest, 9)
        for match in matches
    ]
    return [_TIME.sub("_", name, count=1) for name in names], [*times]


def _with_decimal_points(names: Sequence[str]) -> list[str]:
    """Makes phi22.5 of phi22_5, unless the last digits count the repeats of each angle."""
    pattern = re.compile(r"((?:theta|phase|phi|parity)[_= ]?-?[0-9]+)(?:_([0-9]+))?", re.I)
    endings: dict[str, set[str]] = defaultdict(set)
    for match in (match for name in names for match in pattern.finditer(name)):
        endings[match[1]].add(match[2] or "0")
    are_decimals = set().union(*endings.values()) <= {"0", "00", "5", "50", "25", "75"}
    if not are_decimals or len({frozenset(of_stem) for of_stem in endings.values()}) < 2:
        return list(names)
    return [pattern.sub(lambda m: f"{m[1]}.{m[2]}" if m[2] else m[0], name) for name in names]


def _read(name: str, angles: dict[str, list[_Angle]]) -> Clues:
    clues = Clues()
    given = _INPUT.search(name)
    if given and (given[1] != "prep" or gate_in(name) or not given[2].isdecimal()):
        clues.input, name = given[2], _INPUT.sub("_", name)
    if (clues.input or gate_in(name)) and (repeats := _REPEATS.search(name)):
        clues.repeats, name = int(repeats[1]), _REPEATS.sub("_", name)
    name = _COUNTER.sub("_", _DATE.sub("_", name))
    name = _PI_FRACTION.sub(lambda m: f"{int(m[1] or 1) / int(m[2] or 1):.12f}pi", name)
    rest = _SPACED_LABEL.sub(lambda m: m[0][::2], _NAMED_ANGLE.sub("_", name))
    for match in _NAMED_ANGLE.finditer(name):
        key = "theta" if match["name"].lower().startswith("th") else "phi"
        clues.is_unclear |= any(angle.clues is clues for angle in angles[key][-1:])
        angles[key].append(_angle(match, clues))
    rest = re.sub(r"(?<=[a-z])(?=[XYZ]+(?![A-Za-z]))", "_", _WORD_AND_DIGITS.sub(r"\1_", rest))
    for token in re.findall(r"(?:(?<=_)-)?[^\W_]+(?:[.,][0-9]+[a-z]*)?", rest):
        word = token.lower()
        clues.is_unclear |= bool(_SIGNED_AXES.fullmatch(token))
        if re.fullmatch("[xyz]+", word):
            clues.is_unclear |= clues.basis is not None
            clues.basis = token.upper()
        elif re.fullmatch("[ge]+", word):
            clues.bitstring = word.replace("g", "0").replace("e", "1")
        elif _BARE_NUMBER.fullmatch(f"_{word}", 1):
            clues.numbers.append(word)
        elif word not in _FILLER_WORDS:
            clues.words.append(token)
        elif word in ("bright", "dark", "ground", "excited"):
            clues.all_qubits = word
        clues.is_reference |= word in _REFERENCE_WORDS or word in ("bright", "dark")
        clues.is_population |= word in _POPULATION_WORDS
    return clues


def _angle(match: re.Match[str], clues: Clues) -> _Angle:
    value = float(re.sub("[pP,]", ".", match["number"]))
    # In "phi-45" the dash may only divide the word from the number.
    has_dash = match["sign"] == "-" and match.string[match.start("sign") - 1] not in "_= "
    is_negative = match["sign"] not in (None, "+") and not has_dash
    unit = match["unit"] and match["unit"].lower()
    return _Angle(clues, -value if is_negative else value, unit, has_dash)


def _in_degrees(series: Sequence[_Angle], is_named: bool) -> list[float | None]:
    """None for all, if they may as well be the numbers of steps."""
    dash_is_sign = not all(angle.has_dash for angle in series)
    values = [-each.value if each.has_dash and dash_is_sign else each.value for each in series]
    unit = next((angle.unit for angle in series if angle.unit), None)
    distinct, largest = sorted(set(values)), max(map(abs, values))
    are_whole = not any(value % 1 for value in values)
    counts_steps = are_whole and len(distinct) > 1 and distinct[1] - distinct[0] == 1
    if unit is None and 15 <= largest <= 720 and not counts_steps:
        # Other numbers may count the files, or be durations.
        is_usual = 0 in values or not any(value % 7.5 for value in values)
        is_scan = len(distinct) > 1 and largest >= 90 and is_usual
        unit = "deg" if is_named or is_scan else None
    elif unit is None and is_named and (largest == 0 or (2 < largest < 6.3 and not are_whole)):
        unit = "rad"
    if unit is None:
        return [None] * len(series)
    factors = {"deg": 1, "mrad": 0.18 / pi, "rad": 180 / pi, "pi": 180}
    return [value * factors[each.unit or unit] for value, each in zip(values, series, strict=True)]


def _settle_numbers(family: list[Clues], qubits: int | None) -> None:
    """The last numbers of names that are otherwise alike: bitstrings, angles, or neither."""
    lasts = [clues.numbers[-1] for clues in family]
    is_reference = family[0].is_reference
    are_bits = all(re.fullmatch("[01]+", last) and len(last) == len(lasts[0]) for last in lasts)
    if are_bits and (is_reference or not family[0].words) and qubits in (None, len(lasts[0])):
        for clues in family:
            if is_reference or (clues.basis is None and clues.phi is None):
                clues.bitstring = clues.numbers.pop()
        return
    matches = [_BARE_NUMBER.fullmatch(f"_{last}", 1) for last in lasts]
    series = [_angle(match, clues) for match, clues in zip(matches, family, strict=True) if match]
    for clues, degrees in zip(family, _in_degrees(series, is_named=False), strict=True):
        if degrees is not None and clues.basis is None and clues.phi is None:
            clues.numbers.pop()
            if is_reference and clues.theta is None:
                clues.theta = degrees
            else:
                clues.phi = degrees


def _name_numbered_states(family: list[Clues]) -> None:
    """If bell_1 and bell_2 each have all the settings, they may be two states. Keep them apart."""
    settings: dict[tuple[str, ...], set[object]] = defaultdict(set)
    for clues in family:
        settings[tuple(clues.numbers)].add((clues.basis, clues.theta, clues.phi))
    if family[0].is_reference or len(settings) < 2 or min(map(len, settings.values())) < 2:
        return
    for clues in family:
        clues.words = [*(clues.words or ["psi"]), *clues.numbers]
