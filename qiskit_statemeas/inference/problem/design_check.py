"""What can be refused before there are any data."""

from math import prod

from ...model.design import Design
from ...model.errors import InputError
from ...model.limits import MAX_DENSE_QUBITS, require_qubits_fit
from ...model.responses import check_references
from ...model.spaces import choose_space
from ...model.systems import System
from ..options import Options
from ..questions import check_questions, state_space_for
from .layout import Layout


def fits_a_state(design: Design) -> bool:
    """False for separately read qubits past a density matrix, which go without one."""
    return not design.system.reads_each_qubit or (design.qubits or 0) <= MAX_DENSE_QUBITS


def checked_layout(design: Design, options: Options, gives_bits: bool = False) -> Layout:
    """The design's distinct settings, in a state space that holds them.

    `gives_bits` says that the readings will be bits, which rules out some response models.
    """
    require_qubits_fit(design.qubits or 0)
    if not design.targets and not design.gates and not options.needs_references:
        raise InputError(
            "there is nothing to fit: all runs are references, and the response is given. Leave "
            "`response` out, or add runs of an unknown state."
        )
    check_questions(design, options)
    layout = Layout(design, choose_space(design, state_space_for(design, options)))
    for probes in layout.probes:
        probes.map  # noqa: B018  Building it refuses settings that would take too much memory.
    check_references(options.response_family, design.system, layout.references, gives_bits)
    if design.system.has_detectors:
        check_bins(design.system, len(design.system.outcome_shape), options)
    return layout


def check_bins(system: System, n_detectors: int, options: Options) -> None:
    """Check `bins` and `edges` against the detectors."""
    if options.edges is not None:
        name, bins = "edges", [len(edges) + 1 for edges in options.edges]
    elif options.bins is not None:
        name = "bins"
        bins = options.bins if isinstance(options.bins, list) else [options.bins] * n_detectors
    else:
        return
    if len(bins) != n_detectors:
        raise InputError(f"`{name}` is for {len(bins)} detector(s), but there are {n_detectors}.")
    if options.response_family is not None and options.response_family.n_bins is not None:
        return
    totals = bins if system.has_detectors else [prod(bins)]
    for detector, (have, need) in enumerate(zip(totals, system.outcome_shape, strict=True)):
        if have < need:
            where = f"detector {detector}" if system.has_detectors else "the measurement"
            raise InputError(
                f"fewer bins than outcomes: `{name}` gives {where} {have} bin(s), but it has "
                f"{need} outcomes to tell apart."
            )
