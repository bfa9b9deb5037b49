"""What a header says about the columns that are taken as detectors."""

import re
from collections.abc import Sequence

from ...model.errors import InputError
from ..source import Source
from .layout import Apparatus

_I_AND_Q = ("real|re|in[-_ ]?phase|i", "imag|im|quadrature|quad|q")
# These are a detector's two numbers only where the manifest says that it has two.
_OTHER_PAIRS = (("x", "y"), ("magnitude|mag|amplitude|amp|abs|r", "phase|phi|angle|arg|theta"))
_UNIT = re.compile(r"\s*[(\[][^0-9]*[)\]]$")
_BEFORE_A_QUBIT = re.compile(r"(?:^|(?<![a-z])(?:q|qb|qubit|ion|atom|bit|clbit|c))[\W_]*$", re.I)
NO_READING = re.compile(
    r"(?:time|t|timestamp|date|shot|rep|repetition|trial|index|idx|step|run|setting|phase|phi"
    r"|theta|angle|delay|duration|freq|detuning)(?:[ _]?(?:no|nr|number|index|id|deg|rad|[mun]?s))?"
    r"\s*(?:[(\[].*[)\]])?",
    re.IGNORECASE,
)
NUMBER_OF_SHOTS = re.compile(
    r"frequency|freq|occurrences?|(?:n_?|num_)?shots|events|probability|prob|weight", re.IGNORECASE
)
# Above bitstrings and their numbers. "counts" alone may be a detector's photons.
OUTCOME = re.compile(r"bit_?strings?|bits|outcomes?|states?|results?", re.IGNORECASE)
COUNT = re.compile(rf"counts?|n|number|{NUMBER_OF_SHOTS.pattern}", re.IGNORECASE)


def check_header(rows: Sequence[Sequence[str]], source: Source, layout: Apparatus) -> list[str]:
    """Raise if the columns' names contradict their use, and return what they put in doubt."""
    is_picked = source.columns is not None or isinstance(source.dataset, tuple)
    is_picked_by_name = is_picked and all(isinstance(name, str) for name in source.columns or ())
    # Only the first row is sure to be no title, such as "Date,Tuesday".
    doubts = [
        f"the header calls a detector's column {name!r}. Pick the detectors with `columns`"
        for name in rows[0]
        if NO_READING.fullmatch(name) and len(rows[0]) > 1 and not is_picked_by_name
    ]
    for names in rows:
        doubts += _check_row(names, source, layout, is_picked, is_picked_by_name)
    return doubts


def _check_row(
    names: Sequence[str],
    source: Source,
    layout: Apparatus,
    is_picked: bool,
    is_picked_by_name: bool,
) -> list[str]:
    pairs = iq_pairs(names)
    for parts in _OTHER_PAIRS if layout.signal == "iq" else ():
        pairs = pairs or iq_pairs(names, parts)
    # A digitiser calls its two inputs I and Q, also where each sees a qubit of its own.
    is_one_indexed_pair = len(pairs) == 1 and "," in (source.index or "")
    channels = list(names)
    if pairs and layout.signal == "iq":
        _require_adjacent(names, pairs)
        channels = list(pairs)
    elif pairs and layout.signal is None and not is_picked and not is_one_indexed_pair:
        return [
            f"the header {', '.join(names[:4])} names I and Q, but each column is taken as a "
            'detector of its own. Set signal = "iq" if they are quadratures, or "scalar" if not'
        ]
    elif layout.signal == "iq" and re.fullmatch("II+QQ+|QQ+II+", "".join(names).upper()):
        raise InputError(
            f"the header is {', '.join(names[:8])}, but each detector's I and Q must stand side "
            "by side. Put them in that order with `columns`."
        )
    if is_picked_by_name:
        return []
    return _check_order(names, channels, layout, may_refuse=not is_picked)


def iq_pairs(names: Sequence[str], parts: tuple[str, str] = _I_AND_Q) -> dict[str, list[str]]:
    """The names of I and Q by channel, if all the columns are such pairs."""
    part = f"(?:(?P<q>{parts[1]})|{parts[0]})"
    for pattern in (f"{part}(?P<channel>.*)", f"(?P<channel>.*?){part}"):
        found: dict[str, dict[bool, str]] = {}
        for name in names:
            if match := re.fullmatch(pattern, _without_unit(name), re.IGNORECASE):
                found.setdefault(match["channel"], {})[bool(match["q"])] = name
        if 2 * len(found) == len(names) and all(len(pair) == 2 for pair in found.values()):
            return {channel: [pair[False], pair[True]] for channel, pair in found.items()}
    return {}


def channel_numbers(channels: Sequence[str]) -> list[int] | None:
    """The numbers in names that differ by nothing else, such as q1 and q0."""
    pieces = [re.split("([0-9]{1,9})", _without_unit(channel)) for channel in channels]
    if len({len(piece) for piece in pieces}) != 1:
        return None
    differing = [at for at, column in enumerate(zip(*pieces, strict=True)) if len(set(column)) > 1]
    if len(differing) != 1 or differing[0] % 2 == 0:
        return None
    return [int(piece[differing[0]]) for piece in pieces]


def _without_unit(name: str) -> str:
    """Such as q0 for q0 (mV). In Re(a) the brackets hold no unit, but the channel."""
    return name if re.match(r"(?i:re|im|real|imag|i|q)[(\[]", name) else _UNIT.sub("", name)


def _require_adjacent(names: Sequence[str], pairs: dict[str, list[str]]) -> None:
    taken = [set(names[at : at + 2]) for at in range(0, len(names), 2)]
    if taken != [set(pair) for pair in pairs.values()]:
        ordered = [name for pair in pairs.values() for name in pair]
        raise InputError(
            f"the header is {', '.join(names[:8])}, but each detector's I and Q must stand side "
            f"by side. Name them in this order: {_as_toml(ordered)}."
        )


def _check_order(
    names: Sequence[str], channels: Sequence[str], layout: Apparatus, may_refuse: bool
) -> list[str]:
    numbers, detectors = channel_numbers(channels), layout.system.detectors
    if numbers is None or detectors is None or len(numbers) != len(detectors):
        return []
    names_qubits = bool(_BEFORE_A_QUBIT.search(re.split("[0-9]", channels[0])[0]))
    wanted = [min(group) for group in detectors] if names_qubits else list(range(len(numbers)))
    ranks = [sorted(wanted).index(qubit) for qubit in wanted]
    order = [numbers.index(sorted(numbers)[rank]) for rank in ranks]
    if order == sorted(order):
        return []
    width = len(names) // len(channels)
    ordered = [name for at in order for name in names[width * at : width * (at + 1)]]
    message = (
        f"the header is {', '.join(names[:8])}, but columns count by position, with detector 0 "
        f"first. Name them in the detectors' order, such as columns = {_as_toml(ordered)}"
    )
    # Other numbers may be those of a device's qubits or channels, in any order.
    counts_from_start = min(numbers) <= 1 and max(numbers) - min(numbers) == len(numbers) - 1
    if may_refuse and names_qubits and counts_from_start:
        raise InputError(f"{message}.")
    return [message]


def _as_toml(names: Sequence[str]) -> str:
    shown = [f'"{name}"' for name in names[:8]]
    return f"[{', '.join(shown if len(names) <= 8 else [*shown, '...'])}]"
