"""The warnings of an analysis, read off its findings."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy.special import chdtrc, ndtri, stdtr

from .drift import Drift
from .findings import Caveat, Findings, Quantity, RunSummary

# Together these keep false alarms on sound data below 5%.
POOR_FIT_LEVEL = 0.025
DRIFT_LEVEL = 0.01
_MIN_RESAMPLES = 19
# A bootstrap bias is reported if it spoils value ± standard error and is not lost in the interval.
_BIAS_IN_ERRORS, _BIAS_IN_HALF_WIDTHS = 1.25, 0.25
# So is a calibration that moved an end of the interval out by this many standard errors.
_BIAS_IN_ROOTS = 2


def caveats(findings: Findings, drift: Drift | None, loose_response: bool) -> list[Caveat]:
    """The gravest first."""
    found = [*_about_the_fit(findings, drift)]
    if loose_response:
        found.append(
            Caveat(
                code="bias",
                message=f"The references barely determine the {findings.response.model} response, "
                "which biases the states and can make the intervals miss. Add references that "
                'prepare each outcome alone or, for photon counts, use response="fluorescence".',
            )
        )
    options = findings.provenance.options
    has_stated_errors = options["preparation_error"] or options["pulse_area_error"]
    for state_name, state in findings.states.items():
        for name, quantity in state.quantities.items():
            label = f"{name} of {state_name!r}"
            if name == "fidelity" and "target_overlap" in state.quantities:
                found += _about_a_mixed_target(label, quantity)
            elif findings.fit.converged:
                found += _about_a_quantity(label, quantity)
                found += islice(_about_bias(label, quantity, findings.confidence_level), 1)
                if has_stated_errors and quantity.systematic is None:
                    message = f"The fits behind the systematic error of {label} did not converge."
                    found.append(Caveat(code="not-converged", message=message))
    return found


def _about_the_fit(findings: Findings, drift: Drift | None) -> Iterator[Caveat]:
    fit, bootstrap = findings.fit, findings.bootstrap
    if not fit.converged:
        yield Caveat(
            code="not-converged",
            message=f"The fit did not converge in {fit.iterations} steps (stopping bounds "
            f"{fit.state_gap:.3g} for the states and {fit.response_gap:.3g} for the response). Its "
            "values are not estimates, and no bounds or intervals were computed. Raise "
            "`max_iterations` or the thresholds.",
        )
        return
    if bootstrap is not None and bootstrap.n_failed:
        yield Caveat(
            code="failed-resamples",
            message=f"{bootstrap.n_failed} of {bootstrap.n_resamples} resamples failed, and are "
            "left out of the bootstrap intervals and the p-value. `interval` does not use them.",
        )
    p_value, kind = _deciding_p_value(findings)
    if p_value <= POOR_FIT_LEVEL:
        worst = sorted(findings.runs, key=lambda run: _cautious_p_value([run], True))[:3]
        yield Caveat(
            code="poor-fit",
            message=f"The model does not explain the data ({kind} = {p_value:.2g}), so the "
            f"intervals may not hold. The worst runs are {', '.join(r.label for r in worst)}. "
            "Check the rotations, the initial state and the detector's stability.",
        )
    if drift is not None and drift.p_value <= DRIFT_LEVEL:
        labels = ", ".join(findings.runs[run].label for run in drift.runs)
        finding = "Early and late shots, or repeats of one setting, disagree"
        cause = "The state or the detector changed, or the shots are not in the order taken."
        if drift.detector is not None:
            finding = f"The readings of detector {drift.detector} shift between runs"
            cause = "Its brightness changed, or it sees something that the outcomes leave out."
        yield Caveat(
            code="drift",
            message=f"{finding} (p = {drift.p_value:.2g}), most in {labels}. {cause} "
            "The intervals may not hold.",
        )


def _deciding_p_value(findings: Findings) -> tuple[float, str]:
    """The bootstrap's, or a stand-in where too few resamples keep it above the level."""
    p_value = findings.fit.p_value
    ratios = findings.bootstrap.log_likelihood_ratios if findings.bootstrap else np.zeros(0)
    size = len(ratios)
    if p_value is not None and (size + 1) * POOR_FIT_LEVEL >= 1:
        return p_value, "p"
    cautious = _cautious_p_value(findings.runs), "by a chi-squared bound, p"
    # The cube root of a deviance is nearly normal.
    observed, resampled = np.cbrt(-findings.fit.log_likelihood_ratio), np.cbrt(-ratios)
    if size < _MIN_RESAMPLES or observed <= resampled.max() or resampled.min() < 0.2:
        return cautious
    score = (observed - resampled.mean()) / (resampled.std(ddof=1) * np.sqrt(1 + 1 / size))
    return min(cautious, (float(stdtr(size - 1, -score)), "beyond all resamples, p"))


def _cautious_p_value(runs: list[RunSummary], for_ranking: bool = False) -> float:
    """From the deviance, granting the fit no parameters, which errs towards no alarm."""
    deviance = sum(run.deviance for run in runs)
    # A cell's mean deviance is at most 1.17, reached at about 1.3 expected shots.
    degrees = sum(np.where(r.expected < 10, 1.17, 1.02)[r.expected > 1e-3].sum() - 1 for r in runs)
    if for_ranking:
        return float((degrees - deviance) / np.sqrt(max(degrees, 1)))
    return float(chdtrc(max(degrees, 1), max(deviance, 0)))


def _about_a_mixed_target(label: str, fidelity: Quantity) -> Iterator[Caveat]:
    yield Caveat(
        code="mixed-target",
        message=f"The target is mixed, so the {label} is not an expectation value and has no "
        "interval. `target_overlap`, Tr(state target), has bounds and an interval, and is a lower "
        "bound on the fidelity.",
    )
    if not fidelity.identifiable:
        yield Caveat(
            code="not-identifiable",
            message=f"The settings do not determine the whole state, so the {label} is only that "
            "of one state among many that fit equally well.",
        )


def _about_a_quantity(label: str, quantity: Quantity) -> Iterator[Caveat]:
    bounds, interval = quantity.bounds, quantity.interval
    if not quantity.identifiable:
        within = (
            ""
            if bounds is None
            else f": any value from {bounds[0]:.4g} to {bounds[1]:.4g} fits equally well"
        )
        yield Caveat(
            code="not-identifiable",
            message=f"The settings do not determine {label}{within}. "
            "Report the range, not the value.",
        )
    if bounds is None:
        yield Caveat(
            code="not-converged",
            message=f"The SDP for the bounds of {label} did not converge. "
            "Try another `sdp_solver`.",
        )
    if interval is None:
        yield Caveat(
            code="not-converged",
            message=f"The fits behind the interval of {label} did not converge, so it has none.",
        )


def _about_bias(label: str, quantity: Quantity, confidence_level: float) -> Iterator[Caveat]:
    """By the calibration of the interval, and then by the bootstrap."""
    bounds, interval, resampled = quantity.bounds, quantity.interval, quantity.resampled_bounds
    if interval is not None and quantity.drops is not None:
        extra = np.sqrt(2 * np.array(quantity.drops)) - ndtri((1 + confidence_level) / 2)
        if extra.max() > _BIAS_IN_ROOTS:
            direction = ("high", "low")[int(extra.argmax())]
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
