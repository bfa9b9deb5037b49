"""Signs that a fitted value lies off the truth."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy.special import ndtri

from ..findings import Caveat, Quantity
from .evidence import Evidence

# A bootstrap bias is reported if it spoils value ± standard error and is not lost in the interval.
_BIAS_IN_ERRORS, _BIAS_IN_HALF_WIDTHS = 1.25, 0.25
# So is a calibration that moved an end of the interval out by this many standard errors.
_BIAS_IN_ROOTS = 2


def check_response(evidence: Evidence) -> Iterator[Caveat]:
    family, references = evidence.estimated.family, evidence.estimated.references
    if family.is_loose(references.dataset.system, references.populations):
        yield Caveat(
            code="bias",
            message=f"The references barely determine the {family.name} response, "
            "which biases the states and can make the intervals miss. Add references that "
            'prepare each outcome alone or, for photon counts, use response="fluorescence".',
        )


def check_quantities(evidence: Evidence) -> Iterator[Caveat]:
    for label, quantity in evidence.expectations():
        yield from islice(signs_of_bias(label, quantity, evidence.findings.confidence_level), 1)


def signs_of_bias(label: str, quantity: Quantity, confidence_level: float) -> Iterator[Caveat]:
    """By the calibration of the interval, and then by the bootstrap."""
    bounds, interval, resampled = quantity.bounds, quantity.interval, quantity.resampled_bounds
    if interval is not None and quantity.drops is not None:
        extra = np.sqrt(2 * np.array(quantity.drops)) - ndtri((1 + confidence_level) / 2)
        if extra.max() > _BIAS_IN_ROOTS:
            direction = "high" if extra[0] >= extra[1] else "low"
            yield Caveat(
                code="bias",
                message=f"Simulation shows that the fit can put {label} too {direction} by about "
                f"{extra.max():.0f} standard errors. The interval allows for that: report it, not "
                "the value. More shots lower the bias.",
            )
    if bounds is None or interval is None or resampled is None or len(resampled) < 10:
        return
    half_width = (np.ptp(interval) - np.ptp(bounds)) / 2
    biases, errors = resampled.mean(axis=0) - bounds, resampled.std(axis=0, ddof=1)
    # Bounds that move outward only err on the safe side.
    inward = biases * (1, -1) - 2 * errors / np.sqrt(len(resampled))
    excesses = inward - np.maximum(_BIAS_IN_ERRORS * errors, _BIAS_IN_HALF_WIDTHS * half_width)
    side = int(np.argmax(excesses))
    if excesses[side] > 0 and half_width > 0:
        yield Caveat(
            code="bias",
            message=f"The bootstrap shows a bias of {biases[side]:+.2g} in {label}, against a "
            f"standard error of {errors[side]:.2g}. Report the interval, not value and standard "
            "error. Fewer bins or more reference shots lower the bias.",
        )
