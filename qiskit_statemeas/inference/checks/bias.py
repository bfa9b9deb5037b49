"""Signs that a fitted value lies off the truth."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from ..findings import Caveat, Quantity
from .evidence import Evidence

# A bootstrap bias is reported if it spoils value ± standard error and is not lost in the interval.
_BIAS_IN_ERRORS, _BIAS_IN_HALF_WIDTHS = 1.25, 0.25
# So is a calibration that moved an end by this many standard errors and this share of the width.
_BIAS_IN_ROOTS, _BIAS_IN_WIDTHS = 2, 0.25
_MIN_RESAMPLES = 10


def check_response(evidence: Evidence) -> Iterator[Caveat]:
    methods = {reported.quantity.method for reported in evidence.quantities()}
    if evidence.estimated is None or methods == {"direct"}:
        return
    family, references = evidence.estimated.family, evidence.estimated.references
    if family.is_loose(references.dataset.system, references.populations):
        yield Caveat(
            code="bias",
            message=f"The references barely determine the {family.name} response, "
            "which biases the states and can make the intervals miss. Add references that "
            'prepare each outcome alone or, for photon counts, use response="fluorescence".',
        )


def check_quantities(evidence: Evidence) -> Iterator[Caveat]:
    for reported in evidence.quantities():
        message = sign_of_bias(
            reported.label, reported.quantity, evidence.findings.confidence_level
        )
        if message is not None:
            yield reported.warning("bias", message)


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
    reaches = np.abs(np.subtract(interval, bounds)) / (quantity.scatter_factor or 1)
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
