"""Response models, one file each, and the choice among them. Only this folder knows their names.

May import: the files of `model`, and `systems`.
"""

from math import prod
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..systems import System
from .base import MAX_CONDITION, FineResponse, References, ResponseFamily, ResponseModel, condition
from .fluorescence import Fluorescence
from .free import Free
from .grouped import Grouped
from .independent import Independent
from .known import Ideal, Known, KnownByDetector

FAMILIES = {family.name: family for family in (Free(), Independent(), Fluorescence(), Ideal())}

__all__ = ["FAMILIES", "FineResponse", "References", "ResponseFamily", "ResponseModel"]

# A free response has outcomes x bins parameters, too many for the references past 3 qubits.
_MAX_FREE_OUTCOMES = 9
# Crosstalk does more harm than those parameters, until the fit gets too slow.
_QUICK_FREE_OUTCOMES, _SLOW_FREE_OUTCOMES = 16, 32


def asked_family(response: str | list[Any]) -> ResponseFamily | None:
    """What the option `response` asks for; None for "auto"."""
    if isinstance(response, str):
        return FAMILIES.get(response)
    return KnownByDetector(response) if np.ndim(response[0]) == 2 else Known(response)


def check_references(
    asked: ResponseFamily | None, system: System, populations: Array, gives_bits: bool
) -> None:
    """Raise unless references with these populations can determine the response."""
    if asked is not None and asked.known_matrix(system) is not None:
        return
    if not len(populations):
        raise InputError(
            "there are no references, so the detector's response cannot be learned. Add runs that "
            'prepare known states, or set `response` to a known matrix or to "ideal".'
        )
    if asked is not None and (obstacle := asked.system_obstacle(system)):
        raise InputError(f'response = "{asked.name}" {obstacle}.')
    usable = [family for family in _determined(system, populations) if asked in (None, family)]
    if usable and gives_bits:
        if asked is not None and asked.needs_photon_counts:
            raise InputError(f'response "{asked.name}" needs photon counts (meas_level=1).')
        usable = [family for family in usable if not family.needs_photon_counts]
    if not usable:
        raise _low_rank_error(asked, system, populations)


def choose_family(
    asked: ResponseFamily | None, references: References
) -> tuple[ResponseFamily, str]:
    """The model to fit, and the reason for it."""
    if asked is None:
        return _default_family(references)
    if obstacle := asked.data_obstacle(references):
        needs = "photon counts" if asked.needs_photon_counts else "other data"
        raise InputError(f'response = "{asked.name}" needs {needs}, but {obstacle}.')
    return asked, "a known matrix was given" if isinstance(asked, Known) else "it was asked for"


def family_with_crosstalk(
    references: References, groups: list[list[int]]
) -> tuple[ResponseFamily, str] | None:
    """A model for crosstalk within these groups of detectors, and the reason for it.

    None unless the references determine one well and the size allows.
    """
    system, populations = references.dataset.system, references.populations
    linked = " and ".join(str(group) for group in groups if len(group) > 1)
    free = FAMILIES["free"], "the references show crosstalk"
    grouped = Grouped(groups), f"the references show crosstalk, only within detectors {linked}"
    largest = max(prod(system.outcome_shape[detector] for detector in group) for group in groups)
    candidates: list[tuple[ResponseFamily, str]] = []
    if system.n_outcomes <= _QUICK_FREE_OUTCOMES:
        candidates.append(free)
    if len(groups) > 1 and largest <= _QUICK_FREE_OUTCOMES:
        candidates.append(grouped)
    if system.n_outcomes <= _SLOW_FREE_OUTCOMES:
        candidates.append(free)
    return next((pair for pair in candidates if not pair[0].is_loose(system, populations)), None)


def _default_family(references: References) -> tuple[ResponseFamily, str]:
    """The model that assumes least, among those that the references determine well."""
    system, populations = references.dataset.system, references.populations
    free, independent, photons = FAMILIES["free"], FAMILIES["independent"], FAMILIES["fluorescence"]
    determined = _determined(system, populations)
    several_detectors = len(system.outcome_shape) > 1
    if free not in determined:
        flaw = "the references cannot determine a free response"
    elif free.is_loose(system, populations):
        number = condition(populations)
        flaw = f"the references determine a free response poorly (condition number {number:.3g})"
    elif several_detectors and system.n_outcomes > _MAX_FREE_OUTCOMES:
        flaw = f"a free response for {system.n_outcomes} outcomes has too many parameters"
    else:
        return free, "the references determine a free response"

    as_independent = independent, f"{flaw}, so the detectors are taken to err independently"
    can_be_independent = several_detectors and independent in determined
    if can_be_independent and not independent.is_loose(system, populations):
        return as_independent
    if photons in determined and not photons.data_obstacle(references):
        return photons, f"{flaw}, so it is tied to background, counts per ion and pumping"
    if can_be_independent:
        return as_independent
    if free in determined:
        return free, f"{flaw}, but no smaller model suits these data"
    raise _low_rank_error(None, system, populations)


def _determined(system: System, populations: Array) -> list[ResponseFamily]:
    """The fitted models that references with these populations determine."""
    return [
        family
        for family in FAMILIES.values()
        if family.is_fitted
        and not family.system_obstacle(system)
        and family.is_determined(system, populations)
    ]


def _low_rank_error(asked: ResponseFamily | None, system: System, populations: Array) -> InputError:
    values = np.linalg.svd(populations, compute_uv=False)
    rank = int((values > values[0] / MAX_CONDITION).sum())
    others = " or ".join(f'"{family.name}"' for family in _determined(system, populations))
    response = "response" if asked is None else f"{asked.name} response"
    advice = f", or set response to {others}." if others and asked is not None else "."
    if system.leakage == "own":
        leaked = "2" * (system.qubits or 1)
        advice += (
            f' With leakage = "own" the third level needs one too, such as prepare = "{leaked}".'
        )
    return InputError(
        f"the references cannot determine the {response}: their populations have rank {rank}, but "
        f"there are {system.n_outcomes} outcomes. Add references with other preparations or "
        f"rotations, so that every outcome occurs{advice}"
    )
