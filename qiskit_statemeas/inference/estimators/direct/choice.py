"""Which method answers, by the design alone. No reading has a say in it."""

from ....model.responses import ResponseFamily
from ...problem.layout import Layout
from ...problem.posing import Problem
from ...questions.curves import curve_requests

# The operators that the settings determine: all of two qubits, and about half of four.
# There the two methods change places in `benchmarks/many_qubits.py`.
_MANY_DIMENSIONS, _VERY_MANY_DIMENSIONS = 16, 128
# A reference with this population counts as that outcome's own, warm qubits and all.
_NEARLY_ALONE = 0.7
#: A detector whose gain is within this many standard errors of zero cannot be corrected for.
BLIND_WITHIN = 4


def preference(problem: Problem) -> tuple[bool, str]:
    """Whether the determined quantities of a fitted design get the direct estimate, and why.

    The fit keeps states and response positive. In a few dimensions that is a gain, and above all
    where the references only show mixtures of the outcomes. In many, every direction in which noise
    is cut away costs fidelity. Noise sets the scale of both effects, so the shots drop out.
    """
    layout, method = problem.layout, problem.options.method
    if method != "auto":
        return method == "direct", f'method="{method}" was asked for'
    if layout.gate_names:
        return True, "a positive fit of a gate is biased, and pulls the response with it"
    spans = [probes.span.basis for probes in layout.probes]
    dimensions = max(layout.space.n_coordinates if rows is None else len(rows) for rows in spans)
    if _shows_each_outcome(layout, problem.family):
        # In `benchmarks/rounds.py` the fit of twirled shots is low by most of a standard error.
        if any(getattr(run, "block", None) is not None for run in layout.design.settings):
            return True, "the shots come in blocks, and a positive fit takes them as independent"
        is_biased = dimensions >= _MANY_DIMENSIONS
    else:
        is_biased = not layout.space.collective_only and dimensions >= _VERY_MANY_DIMENSIONS
    if is_biased:
        return True, f"a positive fit is biased in the {dimensions} dimensions that are measured"
    return False, "with these settings and references, keeping the fit positive is a gain"


def points_of_curves(problem: Problem) -> set[str]:
    """The states and gates that get the direct estimate because a curve is fitted through them.

    A bias that one point hides in its noise does not average away over many.
    """
    if problem.options.method != "auto":
        return set()
    requests = curve_requests(problem.options.curves).values()
    return {point for each in requests for point in problem.layout.design.scans[each.state]}


def _shows_each_outcome(layout: Layout, family: ResponseFamily) -> bool:
    """Whether the response is known, or every outcome has a reference of its own."""
    if not family.is_fitted:
        return True
    system, tables = layout.design.system, [layout.references]
    if family.is_product:
        detectors = range(len(system.outcome_shape))
        tables = [system.seen_by(detector, layout.references) for detector in detectors]
    return all(table.max(axis=0).min() >= _NEARLY_ALONE for table in tables)
