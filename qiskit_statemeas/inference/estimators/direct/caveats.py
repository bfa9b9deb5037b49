"""What a direct estimate shows to be wrong with the data or with itself."""

from collections.abc import Iterator, Mapping

import numpy as np

from ....model.arrays import Array
from ....model.design import Design
from ...findings import Caveat
from ...options import Options
from .answers import Answer
from .draws import flaw_of_draws

# The chance of a false alarm for a state at the edge of the spectrum, over all quantities.
_IMPOSSIBLE_LEVEL = 0.002
# The noise of the correction biases a value by about twice its `growth`. From this many standard
# errors on, that is reported.
_BIAS_IN_ERRORS = 0.15


def caveats_of(answers: Mapping[tuple[str, str], Answer]) -> Iterator[Caveat]:
    """For answers by the names of their state and their quantity."""
    for (state, name), answer in answers.items():
        label = f"{name} of {state!r}"
        if answer.is_impossible(_IMPOSSIBLE_LEVEL / len(answers)):
            message = _impossible(label, answer)
            yield Caveat(code="poor-fit", message=message, state=state, quantity=name)
        spreads = (answer.lower.spread, answer.upper.spread)
        if any(abs(own.growth) > _BIAS_IN_ERRORS * own.standard_error > 0 for own in spreads):
            yield Caveat(
                code="bias",
                message=f"The references have too few shots for this many qubits, so the readout "
                f"correction of {label} is uncertain by a large factor and tends to be too "
                "strong. Report the interval, or take more reference shots.",
                state=state,
                quantity=name,
            )


def blind_detectors(blind_qubits: Array) -> Iterator[Caveat]:
    """For the qubits whose detectors tell nothing."""
    if len(blind_qubits):
        qubits = ", ".join(map(str, np.sort(blind_qubits)))
        yield Caveat(
            code="not-identifiable",
            message=f"The references do not show that 0 and 1 can be told apart on qubit {qubits}, "
            "so those readings are not used. Check the detector, or take more reference shots.",
        )


def unused_draws(design: Design, state: str) -> Iterator[Caveat]:
    """For a state whose fidelity is not determined, although runs may be marked as drawn."""
    target = design.targets[state]
    if target is not None and (flaw := flaw_of_draws(design, state, target)):
        yield Caveat(
            code="not-identifiable",
            message=f"The `drawn` stabilisers of {state!r} are not taken for a random sample: "
            f"{flaw}. They count as settings picked by hand, and give bounds.",
            state=state,
            quantity="fidelity",
        )


def not_direct(options: Options) -> Caveat:
    """For method="direct" where the likelihood had to answer."""
    cause = "the problem is too large for it, or a detector hardly tells its outcomes apart"
    if options.leakage is not None:
        cause = "it does not model `leakage`"
    return Caveat(
        code="not-direct",
        message=f"The direct estimate was asked for, but {cause}. The values and the intervals "
        "are those of the likelihood.",
    )


def _impossible(label: str, answer: Answer) -> str:
    lower, upper, (least, most) = answer.lower, answer.upper, answer.spectrum
    if answer.is_determined:
        found = (
            f"The direct estimate of {label} is {lower.value:.4g} with a standard error of "
            f"{lower.spread.standard_error:.2g}"
        )
    else:
        found = f"The data put {label} above {lower.value:.4g} and below {upper.value:.4g}"
    return (
        f"{found}, but every state gives {least:.4g} to {most:.4g}. The reported value is cut to "
        "that range, and its interval may not hold. The readout is corrected too much if qubits "
        "start excited (see `initial_excitation`), or if it was worse in the references than in "
        "the probes."
    )
