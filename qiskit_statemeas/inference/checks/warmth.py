"""Ions that start in the wrong state, where photon counts with resolved peaks show them."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc, ndtri, pdtrc

from ...model.preparation import flip_obstacle
from ...model.responses.counter import Columns, are_photon_counts, rough_brightness
from ..answering import Effect
from ..calibration.fitting import columns_of, fit_of_counts
from ..calibration.references import Populations, ProductReferences
from ..calibration.tied_response import EXCITATION
from ..faults import Fault
from .evidence import DOUBT_LEVEL, Evidence, Finding, p_text

# Of more detectors, this many stand for all. Each takes a tenth of a second.
_MAX_DETECTORS = 8
# A reference counts as dark if so many of its shots should be.
_NEARLY_ALL = 0.9


def check_warmth(evidence: Evidence) -> Iterator[Finding]:
    """Only the dark reference can raise the alarm.

    Its peak is narrow, and whatever else spoils it leaves a tail and no second peak.
    """
    dataset, binned = evidence.dataset, evidence.pieces.binned
    options = evidence.findings.provenance.options
    is_settled = options["initial_excitation"] == "fit" or binned.summary.method == "discrete"
    if is_settled or not evidence.linears or dataset.signal == "iq" or dataset.detectors is None:
        return
    if flip_obstacle(dataset, "initial_excitation") or dataset.system.leakage == "own":
        return
    references = ProductReferences(dataset, with_areas=False)
    if not references.repeats:
        return
    detectors = np.linspace(0, dataset.n_detectors - 1, _MAX_DETECTORS).round().astype(int)
    detectors, z = np.unique(detectors), -ndtri((1 - evidence.findings.confidence_level) / 2)
    gain, estimates = 0.0, []
    for detector in detectors.tolist():
        populations = references.seen_by(detector)
        columns = columns_of(binned, references, detector)
        dark = _suspect_reference(populations, columns)
        if dark is not None:
            cold, warm = (
                fit_of_counts(populations, columns, fitted) for fitted in ([], [EXCITATION])
            )
            gain += (cold.deviances - warm.deviances)[dark] / warm.dispersion([dark])
            estimates.append(warm.estimate(EXCITATION, z))
    p_value = chdtrc(len(estimates), max(gain, 0)) / 2 if estimates else 1
    if p_value > DOUBT_LEVEL:
        return

    values, errors = np.array(
        [(estimate.value, estimate.interval[1] - estimate.value) for estimate in estimates]
    ).T
    mean, error = values.sum() / len(detectors), np.linalg.norm(errors) / len(detectors)
    fault = Fault(flips=(float(mean + error),))
    shifts = evidence.answers.respondent.each(
        evidence.linears, lambda estimator, batch: estimator.shifts(batch, fault)
    )
    more = "" if dataset.excitation is None else " more than stated"
    yield Finding.of(
        "bias",
        f"The dark reference has shots on the peak of one bright ion ({p_text(p_value)}), as if "
        f"{100 * mean:.2g}%{more} of the ions started in the wrong state. They pass for readout "
        'errors. initial_excitation="fit" corrects for them.',
        evidence.on_each(lambda linear: Effect.of_shifts(shifts[linear])),
    )


def _suspect_reference(populations: Populations, columns: Columns) -> int | None:
    """The dark one, if it has more shots near the next peak than its own peak can explain."""
    nominal = populations(0, 0)
    if not are_photon_counts(columns, nominal.shape[1]) or len(nominal) < 2:
        return None
    brightness = rough_brightness(nominal, columns)
    darkness = nominal[:, 0 if brightness.bright_state else -1]
    dark = int(darkness.argmax())
    values, shots = columns[dark]
    median = np.quantile(values, 0.5, weights=shots, method="inverted_cdf")
    next_peak = median + brightness.counts_per_ion
    expected = shots.sum() * pdtrc(np.ceil(next_peak) - 1, median + 1)
    is_clear = shots[values >= next_peak].sum() > 1 + 2 * expected
    return dark if darkness[dark] > _NEARLY_ALL and is_clear else None
