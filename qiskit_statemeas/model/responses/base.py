"""What every response model must answer, before the bins are known and after."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..dataset import Dataset
from ..readings import Readings
from ..systems import System

# References whose populations are worse conditioned than this count as dependent.
MAX_CONDITION = 1e4
# The free response is sound with the references of 4 ions (8) and biased with those of 8 (170).
MAX_SOUND_CONDITION = 30


class ResponseModel(ABC):
    """(batch, parameters) -> the paper's matrix Q of shape (outcomes, bins), for fixed bins.

    The parameters are not negative, and each of the consecutive `groups` sums to one. That is
    all that the solvers know about them.
    """

    def __init__(self, shape: tuple[int, int], groups: Sequence[int]) -> None:
        self.shape = shape
        self.groups = np.array(groups, dtype=int)
        self.n_parameters = int(self.groups.sum())
        self.group_starts = np.cumsum(self.groups) - self.groups

    @abstractmethod
    def start(self, populations: Array, counts: Array) -> Array:
        """Positive parameters (no batch axis) from the references' populations and counts."""

    @abstractmethod
    def matrix(self, parameters: Array) -> Array:
        """(batch, outcomes, bins)."""

    @abstractmethod
    def jacobian(self, parameters: Array) -> Array:
        """(batch, outcomes, bins, parameters)."""

    def pull_back(self, parameters: Array, gradient: Array) -> Array:
        """Turn a gradient by the matrix into one by the parameters."""
        return np.einsum("bkcp,bkc->bp", self.jacobian(parameters), gradient)

    def changes(self, parameters: Array, steps: Array) -> Array:
        """(batch, outcomes x bins, steps): the matrix's change along each column of `steps`."""
        return self.jacobian(parameters).reshape(len(steps), -1, self.n_parameters) @ steps

    def describe(self, parameters: Array) -> list[dict[str, float]] | None:
        """The physical meaning of one set of parameters, per detector, if they have one."""
        return None

    def group_sums(self, values: Array) -> Array:
        """Each entry replaced by the sum over its group."""
        if not self.n_parameters:
            return values
        return np.repeat(np.add.reduceat(values, self.group_starts, -1), self.groups, -1)


@dataclass(frozen=True, eq=False)
class References:
    """The distinct reference settings: their (settings, outcomes) populations, and their runs."""

    dataset: Dataset
    populations: Array
    readings: list[list[Readings]]

    def seen_by(self, detector: int) -> Array:
        """The populations of one detector's outcomes."""
        return self.dataset.system.seen_by(detector, self.populations)


@dataclass(frozen=True, eq=False)
class FineResponse:
    """One detector's (outcomes, cells) `probabilities` between fine `edges`, to choose bins from.

    `landmarks` are edges that help to determine the response, the most needed first.
    `occupied` says which cells hold readings, if not all do.
    """

    edges: Array
    probabilities: Array
    landmarks: Sequence[float] = ()
    occupied: Array | None = None


class ResponseFamily(ABC):
    """One value of the option `response`. `populations` are those of the references."""

    name: str
    #: Whether it is learned from references.
    is_fitted = True
    #: Whether it takes the detectors to err independently.
    is_product = False
    #: Whether bits rule it out.
    needs_photon_counts = False
    #: Whether each reading must be the number of a hidden outcome.
    reads_outcomes = False
    #: The number of joint bins, if the model fixes it.
    n_bins: int | None = None
    #: The number of each detector's bins, if the model fixes it.
    detector_bins: list[int] | None = None
    #: By default all detectors together get at most this many bins, unless the outcomes need more.
    max_joint_bins = 256

    @abstractmethod
    def build(self, references: References, edges: list[list[float]]) -> ResponseModel:
        """The model for these inner bin edges of each detector."""

    def condition_number(self, system: System, populations: Array) -> float:
        """How much these references magnify their shot noise in it."""
        return 1.0

    def is_determined(self, system: System, populations: Array) -> bool:
        """Whether these references determine it."""
        return self.condition_number(system, populations) < MAX_CONDITION

    def is_loose(self, system: System, populations: Array) -> bool:
        """Whether they determine it so poorly that it biases the states."""
        return self.condition_number(system, populations) > MAX_SOUND_CONDITION

    def system_obstacle(self, system: System) -> str | None:
        """Why it does not suit the system, or None."""
        if self.is_product and not system.has_detectors:
            return "needs `detectors`; a custom POVM has none"
        return None

    def data_obstacle(self, references: References) -> str | None:
        """Why it does not suit the readings, or None."""
        return None

    def known_matrix(self, system: System) -> Array | None:
        """The response, if it is not fitted."""
        return None

    def detector_matrices(self, system: System) -> list[Array] | None:
        """Each detector's own response, if that is known."""
        return None

    def expected_readings(self, references: References) -> list[FineResponse] | None:
        """Each detector's readings, if it predicts them."""
        return None


def condition(populations: Array) -> float:
    """The condition number of (references, outcomes) populations; infinite at too low a rank."""
    if len(populations) < populations.shape[1]:
        return np.inf
    values = np.linalg.svd(populations, compute_uv=False)
    return float(values[0] / max(values[-1], 1e-300))
