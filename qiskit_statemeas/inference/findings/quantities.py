"""One reported number, with all that is known of its uncertainty."""

from collections.abc import Iterable
from dataclasses import dataclass

from ...model.arrays import Array

Range = tuple[float, float]

_STATUSES = (None, "sound", "widened", "doubtful")


@dataclass(frozen=True, eq=False, kw_only=True)
class Quantity:
    """A fidelity, an expectation value, a measure or a combination of them.

    What was not computed is None.

    Attributes:
        value: The best estimate, cut to the spectrum.
        bounds: The range over all states that fit equally well. For a quantity that is not linear
            in the state, it holds them all but may be wider.
        identifiable: Whether the settings determine the quantity.
        interval: The confidence interval; the one to publish.
        plain_interval: The profile-likelihood interval with the chi-squared drop.
        drops: The drop in log-likelihood that sets the lower and the upper end of `interval`; for
            a measure, of the interval of its main linear part.
        profile: Rows of value and drop in log-likelihood, by rising value.
        spectrum: The lowest and the highest value that any state gives.
        standard_error: Of an identifiable quantity. For a fitted value it is the bootstrap's
            standard deviation, or without a bootstrap the one that `plain_interval` implies.
        bootstrap_basic: The paper's basic bootstrap interval, cut to the spectrum.
        bootstrap_bias_corrected: The paper's bias-corrected bootstrap interval.
        resampled_bounds: The lower and upper bound in each resample that succeeded.
        systematic: How far the bounds and the ends of `interval` can move down (<= 0) and up
            (>= 0) within the stated `preparation_error` and `pulse_area_error`.
        fitted_value: At the fitted state; None where no state is fitted.
        method: "likelihood", "direct", "repeats" or "curve": what gave `value` and `interval`.
        uncorrected: What one threshold per level gives when the readout is taken as perfect.
        period: For an angle, 2 pi. Its bounds and interval may then reach past the spectrum.
        scatter_factor: By how much `interval` and `standard_error` were widened because the data
            scatter beyond shot noise; None if they were not.
        status: "sound"; "widened" if the data show a fault that `interval` allows for; or
            "doubtful" if they show one whose effect cannot be bounded. The warnings say which.
        reason: Why `method` was used.
        ceiling: Where positive states cut the upper end of a direct interval, that end.
        floor: The same for the lower end, as of an infidelity.
    """

    value: float
    bounds: Range | None
    identifiable: bool
    interval: Range | None = None
    plain_interval: Range | None = None
    drops: Range | None = None
    profile: Array | None = None
    spectrum: Range
    standard_error: float | None = None
    bootstrap_basic: Range | None = None
    bootstrap_bias_corrected: Range | None = None
    resampled_bounds: Array | None = None
    systematic: Range | None = None
    fitted_value: float | None = None
    method: str | None = None
    uncorrected: float | None = None
    period: float | None = None
    scatter_factor: float | None = None
    status: str | None = None
    reason: str | None = None
    ceiling: float | None = None
    floor: float | None = None


def worst_status(quantities: Iterable[Quantity]) -> str | None:
    """That of anything which rests on all of these."""
    return max((each.status for each in quantities), key=_STATUSES.index, default=None)
