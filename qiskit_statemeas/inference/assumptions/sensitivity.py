"""How far the values move for a small fault, and how that is put in words."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ...model.arrays import Array
from ..answering import Answers
from ..questions import Linear

EXCITATION_STEP = 0.001
PULSE_STEP = 0.01

# By the names of the state and the quantity.
Shifts = dict[tuple[str, str], float]

_FIDELITIES = ("fidelity", "target_overlap", "process_fidelity", "symmetric_fidelity")
# The fits are not accurate enough to tell a smaller shift from none.
_SMALLEST_SHIFT = 1e-4


@dataclass(frozen=True)
class Sensitivities:
    """A quantity is left out if its shift could not be found.

    Attributes:
        excitation: How far `EXCITATION_STEP` of undeclared excitation on each qubit has raised
            the value: the value now, less the value with that much more declared. For a fitted
            value it is the mean over ten such steps, where that is larger.
        pulse_area: How far the value moves at most if all angles are off by `PULSE_STEP`.
    """

    excitation: Shifts = field(default_factory=dict)
    pulse_area: Shifts = field(default_factory=dict)


def sensitivities_of(answers: Answers, has_known_states: bool) -> Sensitivities:
    """For a quantity that the settings leave open, the shift of the bound that moves more."""
    linears = {
        (question.state, question.name): linear
        for question, linear in answers.reported_linears.items()
        if question.state is not None
    }

    def largest(*tables: dict[Linear, Array]) -> Shifts:
        moved = {
            key: np.ravel([each[linear] for each in tables]) for key, linear in linears.items()
        }
        known = {key: shifts for key, shifts in moved.items() if np.isfinite(shifts).all()}
        return {key: float(max(shifts, key=abs)) for key, shifts in known.items()}

    ask = partial(answers.respondent.each, list(linears.values()))
    shorter = ask(lambda estimator, batch: estimator.pulse_shifts(batch, -PULSE_STEP))
    longer = ask(lambda estimator, batch: estimator.pulse_shifts(batch, PULSE_STEP))
    pulse_area = {key: abs(shift) for key, shift in largest(shorter, longer).items()}
    if not has_known_states:
        return Sensitivities({}, pulse_area)
    warmer = ask(lambda estimator, batch: -estimator.excitation_shifts(batch, EXCITATION_STEP))
    return Sensitivities(largest(warmer), pulse_area)


def by_state(shifts: Shifts) -> dict[str, dict[str, float]] | None:
    """The form in which a result holds them."""
    nested: dict[str, dict[str, float]] = {}
    for (state, name), shift in shifts.items():
        nested.setdefault(state, {})[name] = float(shift)
    return nested or None


def in_words(shifts: Shifts, signed: bool) -> str | None:
    """Such as "raises the fidelity by 0.0027", for the fidelity that moves most.

    Without a target it is the quantity that moves most, and without any, None.
    """
    if not shifts:
        return None
    of_targets = [key for key in shifts if key[1] in _FIDELITIES]
    state, name = max(of_targets or shifts, key=lambda key: abs(shifts[key]))
    shift = shifts[state, name]
    quantity = "the fidelity" if name == "fidelity" else name
    if len({key[0] for key in shifts}) > 1:
        quantity += f" of {state!r}"
    if abs(shift) < _SMALLEST_SHIFT:
        return f"moves {quantity} by less than {_SMALLEST_SHIFT:g}"
    size = np.format_float_positional(abs(shift), precision=2, fractional=False, trim="-")
    if not signed:
        return f"moves {quantity} by up to {size}"
    return f"{'raises' if shift > 0 else 'lowers'} {quantity} by {size}"
