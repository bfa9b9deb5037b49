"""Whether the references can tell what is to be fitted, and which to add if they cannot."""

from math import pi

import numpy as np

from ...model.design import Design, Setting
from ...model.errors import InputError
from ...model.preparation import flip_obstacle, pulse_obstacle, refuse
from ...model.responses import ResponseFamily
from ...model.responses.base import MAX_SOUND_CONDITION, condition
from ..options import Options
from .references import ProductReferences, slopes

# On the equator an error shows in first order, and these show it three and five times over.
_LONG_PULSES = (Setting(rotate=(3 * pi / 2, 0.0)), Setting(rotate=(5 * pi / 2, 0.0)))
# A pulse of 90 degrees gives 0.8. Below this, 10,000 shots would leave the area open to 10%.
_LEAST_SIGNAL = 0.05

NEEDS_PEAKS = (
    '`initial_excitation` = "fit" needs a response that can tell it from a readout error: photon '
    'counts with response="fluorescence" or "auto", or a known matrix. No further references can '
    "do that for {}. Measure the excitation in another way, and give it as a number."
)


def check_calibration(design: Design, options: Options, gives_bits: bool = False) -> None:
    """Raise an InputError if no data of this design could tell what `options` ask to fit."""
    if not options.fits_area and not options.fits_excitation:
        return
    if options.fits_excitation:
        refuse(flip_obstacle(design, "initial_excitation"))
        _check_response(design, options.response_family, gives_bits)
    if options.fits_area:
        refuse(pulse_obstacle(design))
    if design.detectors is None:
        raise InputError('"fit" is for qubits on `detectors`; a custom POVM has none.')
    if not ProductReferences(design, with_areas=False).repeats:
        raise InputError(
            '"fit" needs references that are bitstrings, with or without a rotation of each qubit. '
            "Add runs that prepare the initial state, with rotate_deg = [0, 0], [180, 0], [270, 0] "
            "and [450, 0]."
        )
    if options.fits_area and _blind_detectors(design, options):
        raise InputError(advice(_blind_detectors(design, options)[0]))


def missing_references(design: Design, options: Options | None = None) -> list[Setting]:
    """Those to add for a fit of the pulse area: with these options, or with any response."""
    if pulse_obstacle(design) or design.detectors is None:
        return []
    return list(_LONG_PULSES) if _blind_detectors(design, options) else []


def advice(detector: int | None = None) -> str:
    whose = "the" if detector is None else f"detector {detector}'s"
    return (
        f"the references cannot tell the pulse area from {whose} response, as "
        '`pulse_area_error` = "fit" needs. Add two references that prepare the initial state, '
        "with rotate_deg = [270, 0] and [450, 0]."
    )


def shows_area(references: ProductReferences, detector: int, is_free: bool) -> bool:
    """Whether the area changes the populations, in a way that no `is_free` response mimics."""
    populations = references.seen_by(detector)
    nominal, signal = populations(0, 0), slopes(populations, 0, 0)[0]
    if is_free:
        signal = signal - nominal @ np.linalg.lstsq(nominal, signal, rcond=1e-9)[0]
    return bool(np.linalg.norm(signal) > _LEAST_SIGNAL)


def has_free_response(references: ProductReferences, detector: int, options: Options) -> bool:
    """Whether the fit leaves a detector's response free, whatever its readings are.

    Like the analysis, it turns to the model of photon counts where a free one would be loose.
    """
    family = options.response_family
    if family is not None:
        return family.is_fitted and not family.needs_photon_counts
    is_loose = condition(references.seen_by(detector)(0, 0)) > MAX_SOUND_CONDITION
    return not is_loose and not options.fits_excitation


def _blind_detectors(design: Design, options: Options | None) -> list[int]:
    """With these options, or with a free response."""
    references, detectors = ProductReferences(design, True), range(len(design.detectors or ()))
    if not references.repeats:
        return list(detectors)
    return [
        each
        for each in detectors
        if not shows_area(
            references, each, not options or has_free_response(references, each, options)
        )
    ]


def _check_response(design: Design, family: ResponseFamily | None, gives_bits: bool) -> None:
    if family is not None and not family.is_fitted:
        return
    if family is not None and not family.needs_photon_counts:
        raise InputError(NEEDS_PEAKS.format(f"the {family.name} response"))
    if gives_bits:
        raise InputError(NEEDS_PEAKS.format("bits"))
    if design.system.leakage == "own":
        raise InputError(NEEDS_PEAKS.format("a third level with a signal of its own"))
