"""What every kind of system must answer."""

from abc import ABC, abstractmethod
from math import prod

from ..arrays import Array
from ..operators import Matrix, Projector
from ..rotations import Rotation


class System(ABC):
    """A Hilbert space, and the known measurement that gives its hidden outcomes."""

    dimension: int
    #: The number of hidden outcomes of each detector; one entry if they are not by detector.
    outcome_shape: tuple[int, ...]
    qubits: int | None = None
    detectors: tuple[tuple[int, ...], ...] | None = None
    povm: Array | None = None
    #: Whether each detector has a hidden outcome of its own.
    has_detectors = False
    #: How a leaked qubit reads, if qubits may leak: as "0", as "1", or with its "own" signal.
    leakage: str | None = None

    @property
    def n_outcomes(self) -> int:
        """The number of hidden outcomes, the paper's N."""
        return prod(self.outcome_shape)

    @property
    def reads_each_qubit(self) -> bool:
        """Whether every qubit has a detector to itself."""
        return self.has_detectors and len(self.outcome_shape) == self.qubits

    @property
    def has_one_shared_detector(self) -> bool:
        return self.has_detectors and len(self.outcome_shape) == 1

    def outcome_labels(self) -> list[list[str]]:
        """What each detector's hidden outcomes are called."""
        return [[str(outcome) for outcome in range(size)] for size in self.outcome_shape]

    @abstractmethod
    def rotation(self, angles: Array | None) -> Rotation:
        """From a run's angles in radians. None is no rotation."""

    @abstractmethod
    def labelled_state(self, label: str, initial: Projector | Matrix) -> Projector | Matrix:
        """The reference state that a label such as "01" stands for."""

    @abstractmethod
    def effects(self, rotation: Rotation) -> Array:
        """(outcomes, coordinates): the operator of each hidden outcome after the rotation."""

    @abstractmethod
    def populations(self, state: Projector | Matrix, rotation: Rotation) -> Array:
        """The probability of each hidden outcome when `state` is rotated and read."""

    @abstractmethod
    def white_noise_populations(self) -> Array:
        """The same for the fully mixed state."""

    @abstractmethod
    def seen_by(self, detector: int, populations: Array) -> Array:
        """(..., outcomes) populations, summed over what this detector cannot see."""

    @abstractmethod
    def least_bins(self, n_detectors: int) -> list[int]:
        """The bins that each detector needs to tell the outcomes apart."""
