"""The questions that a design and its options ask, and the refusal of those without meaning."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from ...model.design import Design
from ...model.errors import InputError, located, reject_unknown
from ...model.limits import MAX_DENSE_DIMENSION
from ...model.operators import Matrix, Operator
from .curves import check_curves
from .gates import gate_operators, gate_questions
from .linear import Linear, Term
from .measures import MEASURES
from .measures.mixed_fidelity import MixedFidelity
from .question import Question
from .ratio import Ratio
from .repeats import check_repeats


class Requests(Protocol):
    """The options that bear on what is asked."""

    @property
    def measures(self) -> Sequence[str] | None: ...
    @property
    def combinations(self) -> Mapping[str, Mapping[str, Mapping[str, float]]] | None: ...
    @property
    def curves(self) -> Mapping[str, Mapping[str, Any]] | None: ...
    @property
    def state_space(self) -> str: ...


def questions_of(design: Design, requests: Requests) -> list[Question]:
    """State by state and gate by gate, as they are reported, and then the combinations."""
    questions: list[Question] = []
    for state in design.targets:
        questions += _of_state(design, state)
        for name in requests.measures or ():
            questions.append(Question(state, name, MEASURES[name].form(design, state)))
    for gate in design.gates:
        questions += gate_questions(design, gate)
    for name, by_state in (requests.combinations or {}).items():
        terms = [
            Term(state, _operators(design, state)[quantity], weight)
            for state, weights in by_state.items()
            for quantity, weight in weights.items()
        ]
        questions.append(Question(None, name, Linear(name, tuple(terms))))
    return questions


def check_questions(design: Design, requests: Requests) -> None:
    """Raise an InputError for a measure, combination or curve that this design cannot have."""
    check_repeats(design)
    for name in requests.measures or ():
        with located(f"measure {name!r}"):
            if not design.targets:
                raise InputError("no run prepares an unknown state.")
            if name in design.observables:
                raise InputError("an observable has the same name. Rename the observable.")
            MEASURES[name].check(design)
    for name, weights in (requests.combinations or {}).items():
        with located(f"combination {name!r}"):
            kind = "state or gate" if design.gates else "state"
            reject_unknown(weights, [*design.targets, *design.gates], kind)
            for state, quantities in weights.items():
                for quantity in quantities:
                    _check_combinable(quantity, state, design, requests)
    if requests.curves:
        check_curves(requests.curves, design.scans, questions_of(design, requests))
    state_space_for(design, requests)


def state_space_for(design: Design, requests: Requests) -> str:
    """The option `state_space`, or "dense" where a measure is not that of the averaged state."""
    for name in requests.measures or ():
        if MEASURES[name].is_symmetric(design):
            continue
        if requests.state_space == "spin":
            raise InputError(
                f'measure {name!r} cannot be used with state_space = "spin", which holds the state '
                'averaged over permutations of the qubits and not the qubits\' own. Use "auto".'
            )
        if design.dimension <= MAX_DENSE_DIMENSION:
            return "dense"
    return requests.state_space


def _of_state(design: Design, state: str) -> Iterator[Question]:
    """The fidelity, the observables and what `leakage` adds."""
    target = design.targets[state]
    if isinstance(target, Matrix) and design.dimension <= MAX_DENSE_DIMENSION:
        function, overlap = MixedFidelity(target.entries), Linear.of("overlap", state, target)
        yield Question(state, "fidelity", lambda source: source.curved(function, state, overlap))
    for name, operator in design.operators(state).items():
        yield Question(state, name, Linear.of(name, state, operator))
    if design.system.leakage is None:
        return
    # An operator acts on the unleaked qubits alone, the identity too.
    identity = Matrix(np.eye(design.dimension))
    yield Question(state, "leakage", Linear("leakage", (Term(state, identity, -1),), offset=1))
    if target is not None and not isinstance(target, Matrix):
        terms = Term(state, target), Term(state, identity)
        yield Question(state, "fidelity_unleaked", lambda source: Ratio(*terms, source.glance))


def _operators(design: Design, name: str) -> dict[str, Operator]:
    """The quantities of a state or a gate that can be combined."""
    return gate_operators(design, name) if name in design.gates else design.operators(name)


def _check_combinable(quantity: str, state: str, design: Design, requests: Requests) -> None:
    linear = _operators(design, state)
    if quantity in linear:
        return
    if state in design.gates:
        if not linear:
            raise InputError(f"gate {state!r} has no target, and so no fidelity.")
        raise InputError(f"of gate {state!r}, only {' and '.join(linear)} can be combined.")
    if quantity == "fidelity" and design.targets[state] is None:
        raise InputError(f"state {state!r} has no target, and so no fidelity.")
    if quantity == "fidelity" and isinstance(design.targets[state], Matrix):
        raise InputError(
            f"the target of {state!r} is mixed, so its fidelity is not linear. Use target_overlap."
        )
    if quantity in (*(requests.measures or ()), "leakage", "fidelity_unleaked"):
        raise InputError(f"only fidelities and observables can be combined, not {quantity!r}.")
    reject_unknown([quantity], linear, f"quantity of state {state!r}")
