"""Whether a design determines a quantity, by the method that will analyse it."""

import numpy as np

from ..inference.estimators.direct.choice import fits_a_state
from ..inference.estimators.direct.separate.design_check import check_separate_design
from ..inference.options import Options
from ..inference.problem.design_check import check_bins, checked_layout
from ..inference.problem.layout import Layout
from ..inference.problem.requests import check_derived
from ..model.design import Design
from ..model.errors import reject_unknown
from ..model.imperfections import with_imperfections
from .asked import asked_of
from .forecast.readout import Readout
from .in_space import InSpace
from .without_space import WithoutSpace

Judge = InSpace | WithoutSpace


def is_determined(design: Design, options: Options, state: str, name: str = "fidelity") -> bool:
    """Without any search or simulation. Raises an InputError if no analysis could be made."""
    design = with_imperfections(design, options.initial_excitation, options.leakage)
    judge = judge_of(design, layout_of(design, options), options, None)
    asked = {own.name: own for own in asked_of(design, options) if own.state == state}
    reject_unknown([name], asked, f"quantity of state {state!r}")
    return judge.is_determined(asked[name])


def layout_of(design: Design, options: Options) -> Layout | None:
    """None if no state will be fitted. Raises an InputError if no analysis could be made."""
    if fits_a_state(design):
        return checked_layout(design, options)
    # Settings that tell nothing of a quantity are let through, so that the plan can add to them.
    check_separate_design(design, options)
    check_derived(design, options)
    check_bins(design.system, len(design.system.outcome_shape), options)
    return None


def judge_of(
    design: Design, layout: Layout | None, options: Options, readout: Readout | None
) -> Judge:
    """Without a `readout`, one that tells all outcomes apart is assumed."""
    if layout is not None:
        return InSpace(layout, options, None if readout is None else readout.distinctions())
    tables = [] if readout is None else readout.tables
    return WithoutSpace(design, options, all(np.ptp(table, axis=0).any() for table in tables))
