"""The step that adds the measures, the other quantities that are not linear, and combinations."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...model.design import Design
from ...model.limits import MAX_DENSE_DIMENSION
from ...model.operators import Matrix
from ..estimators.direct.answers import Estimator
from ..estimators.likelihood.estimates import Estimated
from ..findings import Caveat, Findings, Quantity
from ..options import Options
from ..problem.requests import two_amplitudes
from ..questions import Derived, Linear, Term, coherence, curved
from ..questions.ratio import Ratio
from .answers import Respondent
from .whole_state import WholeStates

_OF_COHERENCE: dict[str, Callable[[coherence.Coherence], Derived | Linear]] = {
    "population": lambda shared: shared.population,
    "contrast": coherence.Contrast,
    "phase": coherence.Phase,
    "phase_free_fidelity": coherence.PhaseFreeFidelity,
}
_OF_WHOLE_STATE: dict[str, Callable[[int], curved.Curved]] = {
    "purity": curved.Purity,
    "concurrence": curved.Concurrence,
    "negativity": curved.Negativity,
}


def add_derived(
    findings: Findings,
    design: Design,
    options: Options,
    estimated: Estimated | None,
    direct: Estimator | None = None,
) -> Findings:
    """The findings with all that `derive` gives. A mixed target's fidelity comes first."""
    by_state, combinations = derive(design, options, Respondent(estimated, direct))
    states = {}
    for name, state in findings.states.items():
        quantities = state.quantities | by_state[name]
        first = {"fidelity": quantities["fidelity"]} if "fidelity" in quantities else {}
        states[name] = replace(state, quantities=first | quantities)
    warnings = findings.warnings + [
        _no_fidelity(name)
        for name, state in states.items()
        if isinstance(design.targets[name], Matrix) and "fidelity" not in state.quantities
    ]
    return replace(findings, states=states, combinations=combinations or None, warnings=warnings)


def _no_fidelity(state: str) -> Caveat:
    return Caveat(
        code="mixed-target",
        message=f"The target of {state!r} is mixed, and the fidelity to it needs the full density "
        f"matrix, whose limit is dimension {MAX_DENSE_DIMENSION} (6 qubits). It is left out. "
        "`target_overlap`, Tr(state target), is a lower bound on it.",
        state=state,
    )


def derive(
    design: Design, options: Options, respondent: Respondent
) -> tuple[dict[str, dict[str, Quantity]], dict[str, Quantity]]:
    """Each state's derived quantities by name, and the combinations."""
    asker = _Asker(design, options, respondent)
    by_state = {state: asker.of_state(state) for state in design.targets}
    combinations = asker.combinations()
    linears: list[Linear] = []
    for questions in (*by_state.values(), combinations):
        for question in questions.values():
            linears += [question] if isinstance(question, Linear) else question.parts
    answers = respondent.answer(linears)

    def answered(questions: dict[str, Derived | Linear]) -> dict[str, Quantity]:
        return {
            name: answers[question]
            if isinstance(question, Linear)
            else question.assemble(answers, options.confidence_level)
            for name, question in questions.items()
        }

    return {state: answered(own) for state, own in by_state.items()}, answered(combinations)


class _Asker:
    """Turns what the design and the options ask for into questions."""

    def __init__(self, design: Design, options: Options, respondent: Respondent) -> None:
        self._design, self._options, self._respondent = design, options, respondent

    def of_state(self, state: str) -> dict[str, Derived | Linear]:
        design, measures = self._design, self._options.measures or []
        target, glance = design.targets[state], self._respondent.glance
        questions: dict[str, Derived | Linear] = {}
        if isinstance(target, Matrix):
            if design.dimension <= MAX_DENSE_DIMENSION and self._respondent.estimated is not None:
                overlap = Linear("target_overlap", (Term(state, target),))
                fidelity = curved.MixedFidelity(target.entries)
                questions["fidelity"] = self._whole_states.witnessed(fidelity, state, overlap)
        elif target is not None and self._options.leakage is not None:
            # An operator acts on the unleaked qubits alone, the identity too.
            unleaked = Term(state, Matrix(np.eye(design.dimension)))
            questions["fidelity_unleaked"] = Ratio(Term(state, target), unleaked, glance)
        if any(name in _OF_COHERENCE for name in measures):
            shared = coherence.Coherence(state, two_amplitudes(design, state), glance)
        for name in measures:
            if name in _OF_COHERENCE:
                questions[name] = _OF_COHERENCE[name](shared)
            else:
                function = _OF_WHOLE_STATE[name](design.dimension)
                questions[name] = self._whole_states.witnessed(function, state)
        return questions

    def combinations(self) -> dict[str, Derived | Linear]:
        questions: dict[str, Derived | Linear] = {}
        for name, by_state in (self._options.combinations or {}).items():
            terms = [
                Term(state, self._design.operators(state)[quantity], weight)
                for state, weights in by_state.items()
                for quantity, weight in weights.items()
            ]
            questions[name] = Linear(name, tuple(terms))
        return questions

    @cached_property
    def _whole_states(self) -> WholeStates:
        return WholeStates(self._respondent)
