"""What a measure must say of itself, and the two usual kinds."""

from abc import ABC, abstractmethod
from typing import Literal

from ....model.design import Design
from ....model.errors import InputError
from ....model.limits import MAX_DENSE_DIMENSION
from ....model.operators import Projector
from ..coherence import Coherence
from ..curved import Curved
from ..derived import Derived
from ..linear import Linear
from ..question import Form


class Measure(ABC):
    """A quantity that every state gets if the option `measures` names it."""

    #: What the settings must determine. Designs are built from this.
    needs: Literal["populations", "coherence", "state"]

    @classmethod
    @abstractmethod
    def form(cls, design: Design, state: str) -> Form:
        """The question for one state."""

    @classmethod
    @abstractmethod
    def check(cls, design: Design) -> None:
        """Raise an InputError if it has no meaning for this design."""

    @classmethod
    def is_symmetric(cls, design: Design) -> bool:
        """Whether it is the same for the state averaged over permutations of the qubits."""
        return False


class OfTwoAmplitudes(Measure):
    """For a target on two basis states, at any number of qubits."""

    @classmethod
    def check(cls, design: Design) -> None:
        for state in design.targets:
            two_amplitudes(design, state)

    @classmethod
    def is_symmetric(cls, design: Design) -> bool:
        pairs = [sorted(two_amplitudes(design, state).indices) for state in design.targets]
        return all(pair == [0, design.dimension - 1] for pair in pairs)


class OfCoherence(OfTwoAmplitudes, Derived):
    """A function of the coherence between the two, and of their populations."""

    needs = "coherence"

    def __init__(self, coherence: Coherence) -> None:
        self._coherence = coherence

    @classmethod
    def form(cls, design: Design, state: str) -> Form:
        target = two_amplitudes(design, state)
        return lambda source: cls(source.coherence(state, target))

    @property
    def parts(self) -> list[Linear]:
        return self._coherence.parts


class OfWholeState(Measure, Curved):
    """A convex or concave function of the density matrix."""

    needs = "state"

    @classmethod
    def form(cls, design: Design, state: str) -> Form:
        return lambda source: source.curved(cls(design.dimension), state)

    @classmethod
    def check(cls, design: Design) -> None:
        if design.system.leakage is not None:
            raise InputError(
                "it is not defined here for qubits that leak. Leave out it or `leakage`."
            )
        if design.dimension > MAX_DENSE_DIMENSION:
            raise InputError(
                f"it needs the full density matrix, whose limit is dimension {MAX_DENSE_DIMENSION} "
                "(6 qubits). For a GHZ state, a `fidelity` or `phase_free_fidelity` above 1/2 "
                "shows entanglement at any size."
            )


def two_amplitudes(design: Design, state: str) -> Projector:
    """The state's target, which must lie on two basis states."""
    target = design.targets[state]
    if not isinstance(target, Projector) or len(target.indices) != 2:
        raise InputError(
            'it needs a target of two amplitudes, such as {"00": 1, "11": 1}, but state '
            f"{state!r} has {'no' if target is None else 'another kind of'} target."
        )
    return target


def size_in_words(design: Design) -> str:
    return "a system without qubits" if design.qubits is None else f"{design.qubits}"
