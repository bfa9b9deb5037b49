"""The checks. Each gives findings: a warning in its own words, and its effect on each answer.

May import: `model`, the files of `inference`, and the steps before it.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ..answering import Answers, Effect
from ..findings import Caveat
from ..questions import Linear
from . import (
    bias,
    completeness,
    crosstalk,
    drift,
    goodness,
    marginals,
    possibility,
    readings,
    scatter,
    warmth,
)
from .evidence import Evidence, Finding
from .repeats import check_sequences

__all__ = ["Evidence", "run_checks"]

# The gravest first.
CHECKS = (
    readings.check_notes,
    completeness.check_fit,
    readings.check_ranges,
    possibility.check_values,
    marginals.check_pairs,
    completeness.check_resamples,
    goodness.check_goodness_of_fit,
    check_sequences,
    crosstalk.check_crosstalk,
    drift.check_drift,
    bias.check_response,
    warmth.check_warmth,
    completeness.check_determination,
    completeness.check_quantities,
    scatter.check_scatter,
    bias.check_quantities,
)


def run_checks(evidence: Evidence) -> tuple[Answers, list[Caveat]]:
    """The answers with all effects allowed for, and the warnings."""
    effects: dict[Linear, Effect] = defaultdict(Effect, evidence.answers.effects)
    warnings = []
    for check in CHECKS:
        for finding in check(evidence):
            for linear, effect in finding.effects.items():
                effects[linear] += effect
            if finding.warning is not None:
                message = f"{finding.warning.message} {_consequence(finding, evidence.answers)}"
                warnings.append(replace(finding.warning, message=message.rstrip()))
    return replace(evidence.answers, effects=dict(effects)), warnings


def _consequence(finding: Finding, answers: Answers) -> str:
    """What this finding alone does to the first quantity that it concerns, and to how many more."""
    if not finding.effects:
        return ""
    doubtful, widened = [], []
    for question in answers.questions_with(finding.effects):
        before, after = answers.quantities[question], answers.quantity(question, finding.effects)
        if after.status == "doubtful" and before.status != "doubtful":
            doubtful.append(question.label)
        elif after.interval and before.interval and after.interval != before.interval:
            widened.append((question.label, np.ptp(before.interval), np.ptp(after.interval)))
    if doubtful:
        others = f", and so are {len(doubtful) - 1} more" if len(doubtful) > 1 else ""
        return f"Its effect cannot be bounded, so {doubtful[0]} is doubtful{others}."
    if not widened:
        return "It does not move any interval."
    label, old, new = widened[0]
    others = f" So do those of {len(widened) - 1} more." if len(widened) > 1 else ""
    return (
        f"The interval of {label} allows for it, with a width of {new:.2g} for {old:.2g}.{others}"
    )
