"""Whether a design determines a quantity, by the method that will analyse it."""

import numpy as np

from ..inference.estimators.direct.separate.design_check import check_separate_design
from ..inference.options import Options
from ..inference.problem.design_check import checked_layout, fits_a_state
from ..inference.problem.layout import Layout
from ..inference.questions import questions_of
from ..model.design import Design
from ..model.errors import reject_unknown
from ..model.imperfections import with_imperfections
from .expected import Expected
from .forecast.readout import Readout
from .in_space import InSpace
from .judge import Judge
from .without_space import WithoutSpace


def is_determined(design: Design, options: Options, state: str, name: str = "fidelity") -> bool:
    """Without any search or simulation. Raises an InputError if no analysis could be made."""
    design = with_imperfections(design, options.initial_excitation, options.leakage)
    judge = judge_of(design, layout_of(design, options), options, {}, None)
    asked = {each.name: each for each in questions_of(design, options) if each.state == state}
    reject_unknown([name], asked, f"quantity of state {state!r}")
    return judge.is_determined(asked[name])


def layout_of(design: Design, options: Options) -> Layout | None:
    """None if no state will be fitted. Raises an InputError if no analysis could be made."""
    if fits_a_state(design):
        return checked_layout(design, options)
    # Settings that tell nothing of a quantity are let through, so that the plan can add to them.
    check_separate_design(design, options)
    return None


def judge_of(
    design: Design,
    layout: Layout | None,
    options: Options,
    expected: dict[str, Expected],
    readout: Readout | None,
) -> Judge:
    """Without a `readout`, one that tells all outcomes apart is assumed."""
    if layout is not None:
        return InSpace(
            layout, options, expected, None if readout is None else readout.distinctions()
        )
    tables = [] if readout is None else readout.tables
    return WithoutSpace(
        design, options, expected, all(np.ptp(table, axis=0).any() for table in tables)
    )
