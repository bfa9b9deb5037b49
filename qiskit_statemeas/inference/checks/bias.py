"""Signs that a fitted value lies off the truth."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from ..answering import Effect
from ..findings import Quantity
from .evidence import Evidence, Finding

# A bootstrap bias is reported if it spoils value ± standard error and is not lost in the interval.
_BIAS_IN_ERRORS, _BIAS_IN_HALF_WIDTHS = 1.25, 0.25
# So is a calibration that moved an end by this many standard errors and this share of the width.
_BIAS_IN_ROOTS, _BIAS_IN_WIDTHS = 2, 0.25
# The noise of a direct correction biases a value by about twice its `growth`. From this many
# standard errors on, that is reported.
_GROWTH_IN_ERRORS = 0.15
_MIN_RESAMPLES = 10


def check_response(evidence: Evidence) -> Iterator[Finding]:
    if evidence.fitted is None:
        return
    family, references = evidence.fitted.problem.family, evidence.fitted.problem.references
    answers = evidence.answers.linears
    fitted = [linear for linear in evidence.linears if answers[linear].limits is None]
    is_all_direct = answers and all(found.limits for found in answers.values())
    if not is_all_direct and family.is_loose(references.dataset.system, references.populations):
        yield Finding.of(
            "bias",
            f"The references barely determine the {family.name} response, which biases the "
            "states. Add references that prepare each outcome alone or, for photon counts, use "
            'response="fluorescence".',
            dict.fromkeys(fitted, Effect(unbounded=True)),
        )


def check_quantities(evidence: Evidence) -> Iterator[Finding]:
    """Biases that the intervals allow for already."""
    for question, quantity in evidence.quantities():
        message = sign_of_bias(question.label, quantity, evidence.findings.confidence_level)
        limits = evidence.answers.linears[question.linear].limits if question.linear else None
        spreads = [limit.spread for limit in limits or ()]
        if any(abs(each.growth) > _GROWTH_IN_ERRORS * each.standard_error > 0 for each in spreads):
            message = (
                "The references have too few shots for this many qubits, so the readout correction "
                f"of {question.label} is uncertain by a large factor and tends to be too strong. "
                "Report the interval, or take more reference shots."
            )
        if message is not None:
            yield Finding.about(question, "bias", message)


def sign_of_bias(label: str, quantity: Quantity, confidence_level: float) -> str | None:
    """By the calibration of the interval, or else by the bootstrap. Both concern the fit alone."""
    if quantity.method == "direct":
        return None
    return _by_calibration(label, quantity, confidence_level) or _by_bootstrap(label, quantity)


def _by_calibration(label: str, quantity: Quantity, confidence_level: float) -> str | None:
    """The bias is that of a state at the interval's end, so it is the most that the data allow."""
    bounds, interval, plain = quantity.bounds, quantity.interval, quantity.plain_interval
    if bounds is None or interval is None or plain is None or quantity.drops is None:
        return None
    extra = np.sqrt(2 * np.array(quantity.drops)) - ndtri((1 + confidence_level) / 2)
    reaches = np.abs(np.subtract(interval, bounds))
    moves = reaches - np.abs(np.subtract(plain, bounds))
    side = int(extra.argmax())
    if extra[side] <= _BIAS_IN_ROOTS or moves[side] <= _BIAS_IN_WIDTHS * reaches.sum():
        return None
    direction = "high" if side == 0 else "low"
    return (
        f"Simulation shows that the fit may put {label} too {direction}, by up to about "
        f"{moves[side]:.2g}. The interval allows for that, so report it with the value. More "
        "shots lower the bias."
    )


def _by_bootstrap(label: str, quantity: Quantity) -> str | None:
    bounds, interval, resampled = quantity.bounds, quantity.interval, quantity.resampled_bounds
    if bounds is None or interval is None or resampled is None or len(resampled) < _MIN_RESAMPLES:
        return None
    half_width = (np.ptp(interval) - np.ptp(bounds)) / 2
    biases, errors = resampled.mean(axis=0) - bounds, resampled.std(axis=0, ddof=1)
    # Bounds that move outward only err on the safe side.
    inward = biases * (1, -1) - 2 * errors / np.sqrt(len(resampled))
    excesses = inward - np.maximum(_BIAS_IN_ERRORS * errors, _BIAS_IN_HALF_WIDTHS * half_width)
    side = int(np.argmax(excesses))
    if excesses[side] <= 0 or half_width <= 0:
        return None
    return (
        f"The bootstrap shows a bias of {biases[side]:+.2g} in {label}, against a standard error "
        f"of {errors[side]:.2g}. Report the interval, not value and standard error. Fewer bins "
        "or more reference shots lower the bias."
    )
