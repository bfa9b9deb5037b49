"""What the settings leave open of each quantity, for more qubits than any state can be fitted."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..inference.estimators.direct.draws import Draws, random_sample
from ..inference.estimators.direct.separate.recipes import determination
from ..inference.options import Options
from ..inference.questions import Linear, Pair, Question
from ..model.design import Design, Setting
from ..model.errors import InputError, located
from ..model.operators import PauliSum
from .expected import Expected
from .extra_rotations import as_tuples
from .judge import Judge
from .overlaps import expectation
from .parts import QuantityPlan
from .pauli_groups import unmeasured
from .target_settings import target_probes


class WithoutSpace(Judge):
    """Judges by the direct estimate's recipes. `sees_all` is whether no detector is blind."""

    def __init__(
        self, design: Design, options: Options, expected: dict[str, Expected], sees_all: bool = True
    ) -> None:
        super().__init__(expected)
        self._design, self._options, self._sees_all = design, options, sees_all
        self._qubits = design.qubits or 0

    def is_determined(self, question: Question, through_readout: bool = True) -> bool:
        if through_readout and not self._sees_all:
            return False
        with located(question.label):
            return all(
                determination(self._design, term.state, term.observable) == "determined"
                for part in self.parts(question)
                for term in part.terms
            )

    def draws_behind(self, question: Question) -> Draws | None:
        """The random stabilisers that give the quantity, if any do."""
        if question.state is None or question.linear is None:
            return None
        operator = question.linear.terms[0].observable
        draws = (
            None
            if isinstance(operator, Pair)
            else random_sample(self._design, question.state, operator)
        )
        return draws if draws is not None and self.is_determined(question) else None

    def judge(self, question: Question) -> QuantityPlan:
        determined = self.is_determined(question)
        found = QuantityPlan(
            identifiable=determined,
            extra_rotations=[] if determined else None,
            collective_suffices=True if determined else None,
            method="direct",
        )
        if question.state is not None and not self.is_determined(question, through_readout=False):
            found = replace(found, **self._completion(question, question.state))
        value = self.value(question)
        if value is None:
            return found
        return replace(found, value=value, bounds=(value, value) if determined else None)

    def expectation(self, linear: Linear) -> float:
        return linear.offset + sum(
            term.weight * expectation(self.expected[term.state], term.observable, self._qubits)
            for term in linear.terms
        )

    def _completion(self, question: Question, state: str) -> dict[str, Any]:
        """The fields that say which of the target's own settings are missing."""
        design, measures = self._design, []
        have = [design.rotations[run] for run in design.probes_of(state)]
        name = question.name if question.name in design.observables else "fidelity"
        operator = design.operators(state).get(name)
        if isinstance(operator, PauliSum):
            terms = [label for label, weight in operator.terms.items() if weight]
            operator = PauliSum(dict.fromkeys(unmeasured(terms, have), 1.0))
        if name != question.name:
            measures = [question.name]
        if operator is None:
            return {}
        try:
            wanted = target_probes(
                state, {name: operator}, design.detectors or (), self._options.seed, measures
            )
        except InputError:
            return {}
        if wanted[0].drawn is not None:
            return {"extra_drawn": [setting.drawn for setting in wanted]}
        return self._missing(wanted[:1] if measures == ["population"] else wanted, state)

    def _missing(self, wanted: list[Setting], state: str) -> dict[str, Any]:
        design = self._design
        have = {design.rotations[run].key for run in design.probes_of(state)}
        rotations = {
            rotation.key: rotation for rotation in Design(wanted, qubits=self._qubits).rotations
        }
        missing = [rotation for key, rotation in rotations.items() if key not in have]
        return {
            "extra_rotations": as_tuples(np.array([rotation.angles for rotation in missing])),
            "collective_suffices": all(rotation.collective for rotation in missing) or None,
        }
