"""What can be refused before there are any data."""

from math import prod

from ...model.design import Design
from ...model.errors import InputError
from ...model.imperfections import with_imperfections
from ...model.limits import require_qubits_fit
from ...model.responses import check_references
from ...model.spaces import choose_space
from ...model.systems import System
from ..options import Options
from .faults import Faults
from .layout import Layout
from .requests import check_derived, state_space_for


def check_design(design: Design, options: Options, gives_bits: bool = False) -> None:
    """Raise an InputError if no data could make this design analysable with these options.

    `gives_bits` says that the readings will be bits, which rules out some response models.
    """
    design = with_imperfections(design, options.initial_excitation, options.leakage)
    Faults(checked_layout(design, options, gives_bits), options)


def checked_layout(design: Design, options: Options, gives_bits: bool = False) -> Layout:
    """The design's distinct settings, in a state space that holds them."""
    require_qubits_fit(design.qubits or 0)
    if design.gates:
        raise InputError("runs with a `gate` cannot be analysed yet.")
    check_derived(design, options)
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
