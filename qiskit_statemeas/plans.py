"""The plan of an experiment, from its runs or its manifest."""

from collections.abc import Mapping, Sequence
from inspect import signature
from os import PathLike
from typing import Any

import numpy as np

from .inference.options import Options, overridden
from .model.dataset import Dataset, Run
from .model.design import Design
from .model.errors import InputError, reject_unknown, whole_number
from .model.imperfections import with_imperfections
from .planning.expected import expected_states
from .planning.forecast.readout import bit_readout, known_readout, matrix_readout, photon_readout
from .planning.planner import make_plan
from .planning.records import Plan

READOUT_ARGUMENTS = ("mean_counts", "bit_errors", "readout_matrix")
_SYSTEM_ARGUMENTS = ("qubits", "detectors", "povm", "initial_state", "states", "gates")


def plan(
    design: "str | PathLike[str] | Dataset | Design | Sequence[Run]",
    *,
    shots: int | None = None,
    width: float | Mapping[str, float] | None = None,
    expected_state: Any = None,
    expected_fidelity: float | dict[str, float] | None = None,
    expected_leakage: float | None = None,
    mean_counts: Any = None,
    bright_state: int = 0,
    bright_to_dark: float = 0.0,
    dark_to_bright: float = 0.0,
    bit_errors: Any = None,
    readout_matrix: Any = None,
    target: Any = None,
    observables: Mapping[str, Any] | None = None,
    **options: Any,
) -> Plan:
    """Say what an experiment will determine, and how well, before any shots are taken.

    With `shots` or `width`, simulated experiments go through the analysis that the real one
    will get. That needs one of `mean_counts`, `bit_errors` and `readout_matrix`, unless the
    option `response` is a known matrix or ``"ideal"``.

    Args:
        design: The path of a manifest, a :class:`Dataset`, or a list of :class:`Run` with the
            keywords `qubits`, `detectors`, `povm`, `initial_state`, `states` and `gates` of a
            Dataset. Runs need no data, and any that they have are not used.
        shots: The shots in each run, for which the width of each ``interval`` is forecast.
        width: The wanted width from end to end, or a dict of them by quantity. The plan gives
            the shots a run that it takes.
        expected_state: The state to expect, in any form of a target, or a dict of them by
            state name. For a gate it is a unitary. By default the target.
        expected_fidelity: White noise is added to that state until it keeps this fidelity.
            For a gate it is the process fidelity. One number, or a dict by name.
        expected_leakage: The probability that each qubit then leaks. It needs the option
            `leakage`.
        mean_counts: A photon counter's mean count with 0, 1, ... of its ions bright, or one
            such list per detector. For a custom POVM or ``leakage="own"``, the mean count of
            each outcome.
        bright_state: The state that fluoresces, 0 or 1.
        bright_to_dark: A bright ion's pumping rate times the length of the detection window.
        dark_to_bright: The same for a dark ion.
        bit_errors: The probabilities of misreading 0 and 1: one number for both, a pair, or
            one pair per qubit.
        readout_matrix: The response as an (outcomes, bins) matrix whose rows sum to one, of
            all detectors together or of each one alike. The analysis still learns it from the
            references.
        target: Replaces the design's targets, as in :func:`analyze`.
        observables: Replace the design's observables.
        options: Those of :func:`analyze`. They override a manifest's.

    Raises:
        InputError: An argument cannot be used, or the experiment could not be analysed.
        ConvergenceError: The analysis did not converge on the simulated experiments.
    """
    known = [*signature(plan).parameters, *_SYSTEM_ARGUMENTS, *Options.names()]
    reject_unknown(options, [name for name in known if name != "options"], "option")
    system = {name: options.pop(name) for name in _SYSTEM_ARGUMENTS if name in options}
    settings, inherited = _design(design, system)
    chosen = Options.from_mapping(overridden(inherited, options))
    settings = settings.asking(target, observables)
    settings = with_imperfections(settings, chosen.initial_excitation, chosen.leakage)

    readouts = zip(READOUT_ARGUMENTS, (mean_counts, bit_errors, readout_matrix), strict=True)
    names = [name for name, value in readouts if value is not None]
    if len(names) > 1:
        raise InputError(f"give only one of `{'` and `'.join(names)}`.")
    pumping = {"bright_to_dark": bright_to_dark, "dark_to_bright": dark_to_bright}
    readout = None
    if mean_counts is not None:
        readout = photon_readout(settings, mean_counts, bright_state, pumping)
    elif np.any(bright_state) or np.any(bright_to_dark) or np.any(dark_to_bright):
        raise InputError("`bright_state` and the pumping rates describe `mean_counts`. Give those.")
    elif bit_errors is not None:
        readout = bit_readout(settings, bit_errors)
    elif readout_matrix is not None:
        readout = matrix_readout(settings, readout_matrix, chosen)
    else:
        readout = known_readout(settings, chosen)

    expected = expected_states(settings, expected_state, expected_fidelity, expected_leakage)
    if shots is not None:
        shots = whole_number(shots, "shots", 1)
    return make_plan(settings, chosen, expected, readout, shots, width)


def _design(given: Any, system: dict[str, Any]) -> tuple[Design, dict[str, Any]]:
    """The design, and the options that come with it."""
    if isinstance(given, list | tuple):
        return Design(given, **system), {}
    if system:
        raise InputError(
            f"`{next(iter(system))}` goes with a list of runs; this design has its own."
        )
    if isinstance(given, Design):
        return given, {}
    if isinstance(given, str | PathLike):
        from .files.manifest import read_design

        return read_design(given)
    raise InputError(
        "`design` must be a manifest's path, a Dataset or a list of runs, got "
        f"{type(given).__name__}. For a JointTomography, call its own `plan`."
    )
