"""Qubits that each have a third level, which rotations leave alone."""

from functools import cached_property
from itertools import product

import numpy as np

from ..arrays import Array, little_endian_kron
from ..operators import Matrix, Projector
from ..populations import LEAKED, outcomes_of_levels
from ..rotations import Rotation
from .qubits import Qubits


class LeakyQubits(Qubits):
    """A leaked qubit reads as "0", as "1", or with its "own" signal.

    With its own signal, a detector tells how many of its qubits are in |1> and how many have
    leaked. States and rotations are still those of the qubits, and `dimension` is still 2^n.
    """

    leakage: str

    def __init__(self, detectors: tuple[tuple[int, ...], ...], leakage: str) -> None:
        super().__init__(detectors)
        self.leakage = leakage
        self._unleaked = Qubits(detectors)
        self.outcome_shape = tuple(len(labels) for labels in self.outcome_labels())

    def outcome_labels(self) -> list[list[str]]:
        if self.leakage != "own":
            return super().outcome_labels()
        return [
            [
                "0" * (len(group) - leaked - ones) + "1" * ones + "2" * leaked
                for leaked in range(len(group) + 1)
                for ones in range(len(group) - leaked + 1)
            ]
            for group in self.detectors
        ]

    def leaked_references(self) -> list[str]:
        """The labels that prepare each outcome in which a leaked qubit shows its own signal."""
        order = np.argsort([qubit for group in self.detectors for qubit in group])
        labels = []
        for parts in product(*self.outcome_labels()):
            levels = "".join(part[::-1] for part in parts)
            labels.append("".join(levels[place] for place in order[::-1]))
        return sorted(label for label in labels if "2" in label)

    def membership_when_leaked(self, leaked: tuple[int, ...]) -> Array:
        """(basis states of the other qubits, outcomes): one where the state gives the outcome."""
        others = [qubit for qubit in range(self.qubits) if qubit not in leaked]
        reads_as = LEAKED if self.leakage == "own" else int(self.leakage)
        levels = np.full((2 ** len(others), self.qubits), reads_as)
        levels[:, others] = (np.arange(len(levels))[:, None] >> np.arange(len(others))) & 1
        digits = outcomes_of_levels(levels, self.detectors)
        outcomes = np.ravel_multi_index(tuple(digits.T), self.outcome_shape, order="F")
        return np.eye(self.n_outcomes)[outcomes]

    @cached_property
    def membership(self) -> Array:
        return self.membership_when_leaked(())

    def populations(self, state: Projector | Matrix, rotation: Rotation) -> Array:
        return self._with_leaked_outcomes(self._unleaked.populations(state, rotation))

    def white_noise_populations(self) -> Array:
        return self._with_leaked_outcomes(self._unleaked.white_noise_populations())

    def product_populations(self, chances: Array) -> Array:
        if self.leakage != "own":
            bits = chances[:, :LEAKED].copy()
            bits[:, int(self.leakage)] += chances[:, LEAKED]
            return super().product_populations(bits)
        by_detector = []
        for group in self.detectors:
            # Rows count the leaked qubits, and columns those in |1>.
            table = np.ones((1, 1))
            for zero, one, leaked in chances[list(group)]:
                before, table = table, np.pad(zero * table, (0, 1))
                table[:-1, 1:] += one * before
                table[1:, :-1] += leaked * before
            rows = [row[: len(table) - n_leaked] for n_leaked, row in enumerate(table)]
            by_detector.append(np.concatenate(rows))
        return little_endian_kron(by_detector)

    def _with_leaked_outcomes(self, populations: Array) -> Array:
        """Each detector's unleaked outcomes come first, so the others are zeros at the end."""
        shape = self._unleaked.outcome_shape
        padding = [(0, new - old) for new, old in zip(self.outcome_shape, shape, strict=True)]
        return np.pad(populations.reshape(shape, order="F"), padding).ravel(order="F")
