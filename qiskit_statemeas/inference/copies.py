"""The mean of one quantity over independent copies, their spread, and those that stand out.

Every copy has the same weight. Weights by precision would favour the good copies, since a
fidelity near 1 has a narrow interval.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc, chdtri, ndtri, stdtrit

from ..model.arrays import Array
from ..model.errors import InputError
from .findings import (
    Findings,
    Quantity,
    Range,
    Scatter,
    SurveyFindings,
    quantities_by_unknown,
)

# Iglewicz and Hoaglin's limit on the distance from the median, in robust standard deviations.
_OUTLYING = 3.5
# The standard deviation of normal data over their median absolute deviation.
_PER_MEDIAN_DEVIATION = 1 / ndtri(0.75)
# The mean of a normal variable's positive values, in standard deviations.
_HALF_NORMAL_MEAN = np.sqrt(2 / np.pi)
# Of the spectrum's width: what lies this close to an end of it was cut there.
_SOLVER_TOLERANCE = 1e-6


@dataclass(frozen=True)
class _Copies:
    """Each copy's bounds, which are its value if it has one, and its interval's reach past them."""

    lower: Array
    upper: Array
    down: Array
    up: Array
    spectrum: Range

    @classmethod
    def of(cls, quantities: list[Quantity]) -> "_Copies":
        lower, upper = np.transpose([_bounds(each) for each in quantities])
        low, high = np.transpose([each.interval or each.spectrum for each in quantities])
        spectra = np.array([each.spectrum for each in quantities])
        spectrum = (float(spectra[:, 0].min()), float(spectra[:, 1].max()))
        copies = cls(lower, upper, (lower - low).clip(0), (high - upper).clip(0), spectrum)
        # An interval that is cut at the spectrum shows its error on the other side only.
        wider = np.maximum(copies.down, copies.up)
        down = np.where(copies.at_limit(low, 0), wider, copies.down)
        return replace(copies, down=down, up=np.where(copies.at_limit(high, 1), wider, copies.up))

    @property
    def half_widths(self) -> Array:
        return (self.down + self.up) / 2

    def at_limit(self, values: Array, end: int) -> Array:
        width = self.spectrum[1] - self.spectrum[0]
        tolerance = _SOLVER_TOLERANCE * (width if np.isfinite(width) else 1)
        return np.abs(values - self.spectrum[end]) <= tolerance


def gathered(results: Mapping[str, Findings], failures: Mapping[str, str]) -> SurveyFindings:
    """Each quantity over the copies that have it."""
    levels = sorted({result.confidence_level for result in results.values()})
    if len(levels) > 1:
        raise InputError(f"the results have different confidence levels, {levels}. Choose one.")
    unusable = _unusable(results)
    by_unknown: dict[str, dict[str, dict[str, Quantity]]] = {}
    for copy, result in results.items():
        for unknown, quantities in surveyed_quantities(result).items():
            for name, quantity in quantities.items():
                by_unknown.setdefault(unknown, {}).setdefault(name, {})[copy] = quantity
    means: dict[str, dict[str, Quantity]] = {unknown: {} for unknown in by_unknown}
    scatter: dict[str, dict[str, Scatter]] = {unknown: {} for unknown in by_unknown}
    for unknown, by_name in by_unknown.items():
        for name, copies in by_name.items():
            found = mean_and_scatter(copies, unusable, levels[0])
            means[unknown][name], scatter[unknown][name] = found
    doubts = {copy: unusable.get(copy) or _doubt(result) for copy, result in results.items()}
    return SurveyFindings(
        results=dict(results),
        means=means,
        scatter=scatter,
        doubts={copy: doubt for copy, doubt in doubts.items() if doubt},
        failures=dict(failures),
        confidence_level=levels[0],
    )


def surveyed_quantities(result: Findings) -> dict[str, dict[str, Quantity]]:
    """By state or gate; then by curve, "combinations", and for references alone "readout"."""
    found = quantities_by_unknown(result)
    if not found:
        found["readout"] = {
            f"assignment_fidelity_{detector}": errors.assignment_fidelity
            for detector, errors in enumerate(result.readout or [])
        }
    further = {name: curve.parameters for name, curve in (result.curves or {}).items()}
    for name, quantities in (further | {"combinations": result.combinations or {}}).items():
        found[name] = found.get(name, {}) | quantities
    return {unknown: quantities for unknown, quantities in found.items() if quantities}


def _unusable(results: Mapping[str, Findings]) -> dict[str, str]:
    """Why none of a copy's numbers enters a mean."""
    reasons, first_with = {}, dict[str, str]()
    for copy, result in results.items():
        first = first_with.setdefault(result.provenance.data_sha256, copy)
        if first != copy:
            reasons[copy] = f"it has the very same data as {first!r}"
        elif not result.fit.converged:
            reasons[copy] = "its fit did not converge"
    return reasons


def _doubt(result: Findings) -> str | None:
    quantities = (q for each in surveyed_quantities(result).values() for q in each.values())
    if not any(each.status == "doubtful" for each in quantities):
        return None
    codes = ", ".join(dict.fromkeys(warning.code for warning in result.warnings))
    return f"it has doubtful numbers ({codes})"


def mean_and_scatter(
    quantities: Mapping[str, Quantity], unusable: Collection[str], confidence_level: float
) -> tuple[Quantity, Scatter]:
    """Over the copies that can be trusted. If none can, over all, and the mean is doubtful."""
    usable = {
        name: each
        for name, each in quantities.items()
        if name not in unusable and each.status != "doubtful" and _has_an_interval(each)
    }
    pooled = usable or dict(quantities)
    members = _on_one_turn(list(pooled.values()))
    mean = _plain_mean(members)
    scatter = Scatter(
        copies=list(pooled),
        left_out=[name for name in quantities if name not in pooled],
        shot_noise_interval=None,
        spread=None,
        p_value=None,
        outliers=[],
    )
    if not all(map(_has_an_interval, members)):
        return replace(mean, status="doubtful"), scatter
    if not usable:
        mean = replace(mean, status="doubtful")
    if len(members) == 1 or _have_no_direction(members):
        ends = members[0].interval if len(members) == 1 else mean.spectrum
        return replace(mean, interval=ends), replace(scatter, shot_noise_interval=ends)

    copies, z = _Copies.of(members), float(ndtri((1 + confidence_level) / 2))
    shot_noise = float(np.linalg.norm(copies.half_widths)) / len(members)
    # With few copies their scatter can be small by chance, so it never narrows the interval
    # (the modified Knapp-Hartung rule: Röver, Knapp and Friede, arXiv:1508.01227).
    down, up = (
        max(shot_noise, _student_half_width(ends, confidence_level))
        for ends in (copies.lower, copies.upper)
    )
    error = max(shot_noise / z, float(copies.lower.std(ddof=1)) / np.sqrt(len(members)))
    mean = replace(
        mean,
        interval=_interval(copies, down, up, z),
        standard_error=error if mean.identifiable else None,
    )
    scatter = replace(scatter, shot_noise_interval=_interval(copies, shot_noise, shot_noise, z))
    if not mean.identifiable or not copies.half_widths.all():
        return mean, scatter
    spread, p_value = _spread(copies.lower, copies.half_widths / z, confidence_level)
    outliers = [name for name, is_out in zip(pooled, _outlying(copies, z), strict=True) if is_out]
    spread = replace(spread, status=mean.status)
    return mean, replace(scatter, spread=spread, p_value=p_value, outliers=outliers)


def _has_an_interval(quantity: Quantity) -> bool:
    return quantity.interval is not None and bool(np.isfinite(quantity.interval).all())


def _bounds(quantity: Quantity) -> Range:
    if quantity.identifiable:
        return quantity.value, quantity.value
    return quantity.bounds or quantity.spectrum


def _plain_mean(members: list[Quantity]) -> Quantity:
    """All but the interval. A systematic error may be common to all, so it does not shrink."""

    def mean_range(ranges: list[Range | None]) -> Range | None:
        if any(each is None for each in ranges):
            return None
        low, high = np.mean(np.array(ranges), axis=0)
        return float(low), float(high)

    value, period = float(np.mean([each.value for each in members])), members[0].period
    spectra = np.array([each.spectrum for each in members])
    spectrum = (float(spectra[:, 0].min()), float(spectra[:, 1].max()))
    uncorrected = [each.uncorrected for each in members if each.uncorrected is not None]
    has_uncorrected = len(uncorrected) == len(members) and period is None
    return Quantity(
        value=value,
        bounds=mean_range([_bounds(each) for each in members]),
        identifiable=all(each.identifiable for each in members),
        spectrum=spectrum if period is None else (value - period / 2, value + period / 2),
        systematic=mean_range([each.systematic for each in members]),
        uncorrected=float(np.mean(uncorrected)) if has_uncorrected else None,
        period=period,
        status="widened" if any(each.status == "widened" for each in members) else "sound",
    )


def _student_half_width(values: Array, confidence_level: float) -> float:
    student = stdtrit(len(values) - 1, (1 + confidence_level) / 2)
    return float(student * values.std(ddof=1) / np.sqrt(len(values)))


def _interval(copies: _Copies, down: float, up: float, z: float) -> Range:
    """The mean bounds with this reach, and with two biases that do not average out.

    A lopsided interval tells of a biased value, so the mean lopsidedness is added on its side.
    And a value that was cut to the spectrum has lost its overshoot, which on average is at most
    that of a half-normal variable.
    """
    lean = float(np.mean(copies.up - copies.down)) / 2
    overshoot = _HALF_NORMAL_MEAN * copies.half_widths / z
    down += max(-lean, 0) + np.mean(overshoot * copies.at_limit(copies.lower, 0))
    up += max(lean, 0) + np.mean(overshoot * copies.at_limit(copies.upper, 1))
    low, high = np.clip([copies.lower.mean() - down, copies.upper.mean() + up], *copies.spectrum)
    return float(low), float(high)


def _spread(values: Array, errors: Array, confidence_level: float) -> tuple[Quantity, float]:
    """The true values' standard deviation tau, and the p-value of tau = 0.

    Q(tau) = sum (value - weighted mean)^2 / (error^2 + tau^2) is chi-squared with k - 1 degrees
    at the true tau. The estimate has Q = k - 1 (Paule and Mandel), and the interval's ends have
    Q at its quantiles (the Q-profile).
    """

    def chi_squared(tau: float) -> float:
        weights = 1 / (errors**2 + tau**2)
        return float(weights @ (values - np.average(values, weights=weights)) ** 2)

    def tau_at(level: float) -> float:
        if chi_squared(0) <= level:
            return 0.0
        beyond = 2 * values.std() * np.sqrt(len(values) / level)
        return float(brentq(lambda tau: chi_squared(tau) - level, 0, beyond, xtol=1e-9 * beyond))

    degrees, tail = len(values) - 1, (1 - confidence_level) / 2
    value = tau_at(degrees)
    # Copies that agree better than chance would else prove a spread of zero: their scatter is
    # taken as at least that of shot noise.
    least = np.sqrt(np.mean(errors**2) * (degrees / chdtri(degrees, 1 - tail) - 1))
    spread = Quantity(
        value=value,
        bounds=(value, value),
        identifiable=True,
        interval=(
            tau_at(chdtri(degrees, tail)),
            max(tau_at(chdtri(degrees, 1 - tail)), float(least), value),
        ),
        spectrum=(0.0, np.inf),
    )
    return spread, float(chdtrc(degrees, chi_squared(0)))


def _outlying(copies: _Copies, z: float) -> Array:
    """Far from the median, both for the scatter of the copies and for the copy's own error."""
    distances = copies.lower - np.median(copies.lower)
    scatter = _PER_MEDIAN_DEVIATION * np.median(np.abs(distances))
    errors = np.where(distances > 0, copies.down, copies.up) / z
    return np.abs(distances) > _OUTLYING * np.maximum(scatter, errors)


def _on_one_turn(members: list[Quantity]) -> list[Quantity]:
    """Angles moved by whole turns to lie about their mean direction; anything else as it is."""
    period = members[0].period
    if period is None:
        return members
    turns = np.array([each.value for each in members]) / period
    centre = np.angle(np.exp(2j * np.pi * turns).sum()) / (2 * np.pi)

    def moved(each: Quantity, by: float) -> Quantity:
        bounds, interval = (
            None if ends is None else (ends[0] + by, ends[1] + by)
            for ends in (each.bounds, each.interval)
        )
        spectrum = (period * (centre - 1), period * (centre + 1))
        return replace(
            each, value=each.value + by, bounds=bounds, interval=interval, spectrum=spectrum
        )

    shifts = period * np.round(centre - turns)
    return [moved(each, float(by)) for each, by in zip(members, shifts, strict=True)]


def _have_no_direction(members: list[Quantity]) -> bool:
    """Whether these are angles whose intervals do not fit in half a circle, so have no mean."""
    period = members[0].period
    return period is not None and np.ptp([each.interval for each in members]) > period / 2
