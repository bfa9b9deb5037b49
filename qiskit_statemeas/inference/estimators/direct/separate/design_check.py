"""What can be refused before there are any data, where no state is fitted."""

import numpy as np

from .....model.design import Design
from .....model.errors import InputError, located
from .....model.limits import MAX_DENSE_QUBITS
from .....model.preparation import qubit_populations
from ....faults import FaultBox
from ....options import Options
from ....problem.design_check import check_bins
from ....questions import check_questions
from .calibration import References
from .recipes import determination

# The references' means of Z must differ by this much to fix a detector's gain.
_LEAST_CONTRAST = 1e-3


def check_separate_design(design: Design, options: Options) -> None:
    """Raise an InputError, with the nearest thing that works, unless such data can be analysed."""
    _check_options(design, options, f"above {MAX_DENSE_QUBITS} qubits no state is fitted")
    for run, setting in enumerate(design.settings):
        with located(design.label(run)):
            if design.rotations[run].factors is None:
                raise InputError(
                    f"above {MAX_DENSE_QUBITS} qubits a rotation must act on each qubit alone. "
                    "Give angles, a `basis`, or one 2 x 2 matrix per qubit."
                )
            if setting.state is None and qubit_populations(design, run) is None:
                raise InputError(
                    f"above {MAX_DENSE_QUBITS} qubits a reference must be a bitstring, with or "
                    "without a rotation, and so must `initial_state`."
                )
    if options.needs_references:
        _check_references(design)
    FaultBox(design, options)
    check_questions(design, options)
    check_bins(design.system, len(design.system.outcome_shape), options)


def check_something_is_measured(design: Design) -> None:
    """Refuse an operator that is too large, or of which the settings would tell nothing."""
    for state in design.targets:
        for name, operator in design.operators(state).items():
            with located(f"{name} of state {state!r}"):
                if determination(design, state, operator) == "unmeasured":
                    raise InputError(
                        'none of the settings tells anything about it. Use rotations="target", '
                        "which builds those that do."
                    )


def _check_options(design: Design, options: Options, reason: str) -> None:
    if options.method == "likelihood":
        raise InputError(f'{reason}, so there is no likelihood. Use method="auto".')
    if options.state_space != "auto":
        raise InputError(f"{reason}, so there is no state space. Leave `state_space` out.")
    if options.leakage is not None:
        raise InputError(
            f"{reason}, and only a fit models `leakage`. Leave it out, so that a leaked qubit "
            "counts as the bit that it reads as, or measure fewer qubits."
        )
    family = options.response_family
    if family is None or family.detector_matrices(design.system):
        return
    if not family.is_fitted or not family.is_product or family.needs_photon_counts:
        raise InputError(
            f"{reason}, and each detector's response is learned by itself, so the {family.name} "
            'response cannot be used. Use response="independent", which takes any kind of reading, '
            "or a list with a known matrix per detector."
        )


def _check_references(design: Design) -> None:
    references = References(design)
    spins = references.spins()
    if not len(spins):
        raise InputError(
            "there are no references, so the detectors' responses cannot be learned. Add runs "
            'that prepare all zeros and all ones, or set `response` to "ideal".'
        )
    unseen = references.qubits[np.ptp(spins, axis=0) < _LEAST_CONTRAST]
    if len(unseen):
        raise InputError(
            f"the references cannot determine the response of qubit {unseen[0]}, which is in the "
            "same state in all of them. Add runs that prepare all zeros and all ones."
        )
