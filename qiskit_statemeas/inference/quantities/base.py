"""What every reported quantity must answer."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from ...model.arrays import Array


@dataclass(frozen=True, eq=False)
class Question(ABC):
    """A function of the (batch, states, coordinates) states, and the range of its values."""

    name: str
    spectrum: tuple[float, float]

    @abstractmethod
    def value(self, states: Array) -> Array:
        """(batch,)."""

    @abstractmethod
    def gradient(self, states: Array) -> Array:
        """(batch, states, coordinates)."""
