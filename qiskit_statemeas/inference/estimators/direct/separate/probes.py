"""One state's distinct settings, and sums of statistics over their shots."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .....model.arrays import Array
from .....model.design import Design
from .....model.operators import Projector, PureState, State, product_of, stabilizers_of
from ....problem.probes import has_rounded_angles
from ..draws import Draws
from .statistics import Statistic

AXES = dict(zip("XYZ", np.eye(3), strict=True))
# Angles typed with five digits still measure the axis that was meant.
AXIS_TOLERANCE = 1e-4
# The same for radians with three decimals.
_ROUNDED_AXIS_TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Probe:
    """The runs that measure one state along the same (qubits, 3) `axes`."""

    state: str
    runs: tuple[int, ...]
    axes: Array
    shots: int


class Part(NamedTuple):
    """`weight` times the mean of a statistic over the shots of a probe."""

    probe: Probe
    weight: float
    statistic: Statistic


@dataclass(frozen=True)
class Recipe:
    """A constant plus some parts."""

    constant: float = 0.0
    parts: tuple[Part, ...] = ()

    @classmethod
    def sum(cls, weighted: Iterable[tuple[float, "Recipe"]], constant: float = 0.0) -> "Recipe":
        parts = []
        for weight, recipe in weighted:
            constant += weight * recipe.constant
            if weight:
                parts += [part._replace(weight=weight * part.weight) for part in recipe.parts]
        return cls(constant, tuple(parts))


@dataclass(frozen=True)
class Recipes:
    """For an operator: recipes whose means lie below its own, and above it.

    If the settings determine it, both are the one `exact` recipe. If that rests on random
    `draws`, `drawn` holds the recipe of each, and `mean_of_drawn` that of the set they stand for.
    """

    lower: list[Recipe]
    upper: list[Recipe]
    exact: Recipe | None = None
    draws: Draws | None = None
    drawn: list[Recipe] = field(default_factory=list)
    mean_of_drawn: Recipe | None = None

    @classmethod
    def exactly(cls, recipe: Recipe) -> "Recipes":
        return cls([recipe], [recipe], recipe)

    @classmethod
    def of_tests(cls, tests: Sequence[Recipe], covering: Sequence[Recipe] | None) -> "Recipes":
        """For a pure state, from commuting projectors that it always passes.

        No state has a higher fidelity than its chance of passing any one. If only the target
        passes all the `covering` ones, the infidelity is at most the sum of their failures.
        """
        lower = Recipe()
        if covering is not None:
            lower = Recipe.sum([(1, test) for test in covering], 1 - len(covering))
        return cls([lower], list(tests) or [Recipe(1.0)])


class Probes:
    """Those of one state. A qubit whose detector is `blind` is measured along no axis."""

    def __init__(self, design: Design, state: str, shots: Array, blind: Array) -> None:
        self.design, self.state, self.qubits = design, state, len(blind)
        repeats: dict[bytes, list[int]] = {}
        axes = {run: np.asarray(design.rotations[run].axes()) for run in design.probes_of(state)}
        for run, of_run in axes.items():
            repeats.setdefault((of_run.round(9) + 0.0).tobytes(), []).append(run)
        self.all = [
            Probe(state, tuple(runs), axes[runs[0]] * ~blind[:, None], int(shots[runs].sum()))
            for _, runs in sorted(repeats.items())
        ]
        self.axes = np.array([probe.axes for probe in self.all])
        self.shots = np.array([probe.shots for probe in self.all], dtype=float)

    def signs(self, qubits: Array, axes: Array) -> Array:
        """(probes, qubits): +1 where a qubit is measured along its axis, -1 against it, else 0."""
        cosines = np.einsum("pqa,qa->pq", self.axes[:, qubits], axes)
        tolerance = _ROUNDED_AXIS_TOLERANCE if self.rounded else AXIS_TOLERANCE
        return np.where(np.abs(cosines) > np.cos(tolerance), np.sign(cosines), 0)

    @cached_property
    def pauli_signs(self) -> Array:
        """(probes, qubits, 3): the `signs` for X, Y and Z."""
        return np.where(np.abs(self.axes) > np.cos(AXIS_TOLERANCE), np.sign(self.axes), 0)

    @cached_property
    def rounded(self) -> bool:
        """Whether the radians were typed with only three or four decimals."""
        runs = self.design.probes_of(self.state)
        return has_rounded_angles([self.design.settings[run] for run in runs])

    @cached_property
    def clusters(self) -> Array:
        """Equal numbers for the qubits whose errors of rotation may add up coherently."""
        return _correlated_qubits(self.design.targets[self.state], self.qubits)

    def pooled(
        self, chosen: Sequence[int] | Array, statistic: Callable[[int], Statistic]
    ) -> Recipe:
        """The mean over all shots of the chosen probes, each with its own statistic."""
        shares = self.shots[chosen] / self.shots[chosen].sum()
        pairs = zip(chosen, shares, strict=True)
        return Recipe(parts=tuple(Part(self.all[i], share, statistic(i)) for i, share in pairs))

    def least_noise(self, chosen: Array, rows: Array, wanted: Array, cutoff: float) -> Array:
        """Weights of the chosen probes that bring rows @ weights nearest to `wanted`.

        Among those, the ones of least variance. Directions weaker than `cutoff` are not used.
        """
        roots = np.sqrt(self.shots[chosen])
        return np.asarray(roots * np.linalg.lstsq(rows * roots, wanted, rcond=cutoff)[0])

    def noise(self, chosen: Array, weights: Array) -> float:
        """The standard error of the weighted sum, against that of one mean over all their shots."""
        return float(np.sqrt(self.shots[chosen].sum() * (weights**2 / self.shots[chosen]).sum()))


def _correlated_qubits(target: State | None, qubits: int) -> Array:
    """Equal numbers for qubits whose X or Y the target may correlate; all, if that is unknown."""
    clusters = np.arange(qubits)
    if not isinstance(target, PureState):
        return np.zeros_like(clusters)
    if product_of(target) is not None:
        return clusters
    if isinstance(target, Projector) and len(target.indices) == 2:
        first, second = target.indices.tolist()
        return clusters if (first ^ second).bit_count() > 2 else np.zeros_like(clusters)
    stabilizers = stabilizers_of(target)
    if stabilizers is None:
        return np.zeros_like(clusters)
    # Two Paulis multiply to a stabiliser if they anticommute with the same generators.
    owner: dict[tuple[int, ...], int] = {}
    for qubit in range(qubits):
        of_x = tuple(pauli.z >> qubit & 1 for pauli in stabilizers.paulis)
        of_y = tuple((pauli.x ^ pauli.z) >> qubit & 1 for pauli in stabilizers.paulis)
        for syndrome in (of_x, of_y):
            clusters[clusters == clusters[qubit]] = clusters[owner.setdefault(syndrome, qubit)]
    return clusters
