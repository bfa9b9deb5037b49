"""The quantities that an analysis will report, each by what must be known to give it."""

from collections.abc import Callable
from dataclasses import dataclass
from math import atan2, hypot

import numpy as np

from ..inference.options import Options
from ..inference.problem.requests import two_amplitudes
from ..inference.questions import Curved, Pair, Term, curved
from ..model.design import Design
from ..model.limits import MAX_DENSE_DIMENSION
from ..model.operators import Matrix

_OF_THE_WHOLE_STATE: dict[str, Callable[[int], Curved]] = {
    "purity": curved.Purity,
    "concurrence": curved.Concurrence,
    "negativity": curved.Negativity,
}


@dataclass(frozen=True, eq=False)
class Asked:
    """`offset` plus the sum of the `terms`, or a `formula` of them, or one of the `whole` state.

    `state` is None for a combination.
    """

    state: str | None
    name: str
    terms: tuple[Term, ...] = ()
    offset: float = 0.0
    formula: Callable[..., float] | None = None
    whole: Curved | None = None

    @property
    def is_linear(self) -> bool:
        return self.formula is None and self.whole is None

    @property
    def states(self) -> set[str]:
        """Those that it depends on."""
        return {term.state for term in self.terms} if self.state is None else {self.state}

    @property
    def label(self) -> str:
        """How messages name it."""
        if self.state is None:
            return f"the combination {self.name!r}"
        return f"{self.name} of {self.state!r}"

    def value(self, terms: list[float]) -> float:
        """From the values of its terms."""
        value = self.formula(*terms) if self.formula else self.offset + sum(terms)
        # Rounding errors would put a fidelity a hair above 1.
        return float(f"{value:.13g}")


def asked_of(design: Design, options: Options) -> list[Asked]:
    """State by state, and then the combinations."""
    asked = [own for state in design.targets for own in _of_state(design, state, options)]
    for name, by_state in (options.combinations or {}).items():
        terms = [
            Term(state, design.operators(state)[quantity], weight)
            for state, weights in by_state.items()
            for quantity, weight in weights.items()
        ]
        asked.append(Asked(None, name, tuple(terms)))
    return asked


def _of_state(design: Design, state: str, options: Options) -> list[Asked]:
    target, asked = design.targets[state], []
    if isinstance(target, Matrix) and design.dimension <= MAX_DENSE_DIMENSION:
        asked.append(Asked(state, "fidelity", whole=curved.MixedFidelity(target.entries)))
    for name, operator in design.operators(state).items():
        asked.append(Asked(state, name, (Term(state, operator),)))
    if options.leakage is not None:
        # An operator acts on the unleaked qubits alone, the identity too.
        identity = Matrix(np.eye(design.dimension))
        asked.append(Asked(state, "leakage", (Term(state, identity, -1),), offset=1))
        if target is not None and not isinstance(target, Matrix):
            terms = (Term(state, target), Term(state, identity))
            asked.append(Asked(state, "fidelity_unleaked", terms, formula=np.divide))
    for name in options.measures or ():
        if name in _OF_THE_WHOLE_STATE:
            asked.append(Asked(state, name, whole=_OF_THE_WHOLE_STATE[name](design.dimension)))
        else:
            asked.append(_of_two_amplitudes(design, state, name))
    return asked


def _of_two_amplitudes(design: Design, state: str, name: str) -> Asked:
    (lower, first), (upper, second) = sorted(two_amplitudes(design, state).table().items())

    def term(*rows: list[complex]) -> Term:
        return Term(state, Pair((lower, upper), np.array(rows, complex), design.dimension))

    if name == "population":
        return Asked(state, name, (term([1, 0], [0, 1]),))
    real, imaginary = term([0, 1], [1, 0]), term([0, -1j], [1j, 0])
    if name == "contrast":
        return Asked(state, name, (real, imaginary), formula=hypot)
    if name == "phase":
        return Asked(state, name, (imaginary, real), formula=atan2)

    def best_fidelity(populations: float, *coherence: float) -> float:
        return populations + abs(first * second) * hypot(*coherence)

    diagonal = term([abs(first) ** 2, 0], [0, abs(second) ** 2])
    return Asked(state, name, (diagonal, real, imaginary), formula=best_fidelity)
