"""Further rotations that would determine a quantity."""

from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..inference.problem.span import Span
from ..inference.problem.state_probes import StateProbes
from ..inference.sampling import stream
from ..model.arrays import Array, to_coordinates
from ..model.design import Design
from ..model.operators import PauliSum
from ..model.rotations import Rotation
from ..model.settings import pauli_angles
from . import axes
from .pauli_groups import grouped, pauli_terms, unmeasured

_SHORTLIST = 12
# A direction that a rotation adds with less weight than this would cost too many shots to count.
_FAINT = 1e-2
_NEW_DIRECTION = 1e-4
# A smaller set is passed over if it is this much noisier than another.
_NOISE_FACTOR = 3
_MAX_PRUNED = 26
_MAX_REFINED_COORDINATES = 1024


class Wanted:
    """Operators that are all to be determined.

    The search follows one random combination of them, which has a part in whatever any of them has.
    """

    def __init__(self, operators: list[Array]) -> None:
        self._operators = operators
        self.combination = operators[0]
        if len(operators) > 1:
            weights = stream(0, "combination").uniform(1, 2, len(operators))
            sizes = np.linalg.norm(operators, axis=1).clip(1e-300)
            self.combination = (weights / sizes) @ np.array(operators)

    def lies_in(self, span: Span) -> bool:
        return all(map(span.determines, self._operators))

    def outside(self, span: Span) -> Array:
        """The part to be seen next. Where parts cancel in the combination, one is taken alone."""
        candidates = [self.combination, *self._operators]
        return span.remainder(
            next(candidate for candidate in candidates if not span.determines(candidate))
        )


class Completion(NamedTuple):
    """The further rotations, None if none will do, and whether collective ones alone would."""

    rotations: list[Any] | None
    collective_suffices: bool


class Completer:
    """Completes the probes of one state. Rotations are arrays of angles, as `Run` takes them."""

    def __init__(self, design: Design, probes: StateProbes) -> None:
        self._design, self._probes, self._qubits = design, probes, design.qubits or 0

    def fewest(self, wanted: Wanted) -> Completion:
        """Rotations of single qubits are tried if they are needed, or in use already."""
        if wanted.lies_in(self._probes.span):
            return Completion([], True)
        found = [self._collective(wanted)]
        if found[0] is None or not all(rotation.collective for rotation in self._probes.rotations):
            found.append(self._individual(wanted))
        fewest = min((rotations for rotations in found if rotations), key=len, default=None)
        return Completion(fewest, collective_suffices=found[0] is not None)

    def _collective(self, wanted: Wanted) -> list[Any] | None:
        """The fewest collective rotations found, or None if no number of them will do."""
        everything = axes.complete(self._qubits)
        if not wanted.lies_in(self._span_with_all_collective):
            return None
        scans = (axes.equator, axes.meridians)
        pools = [axes.PAULI_AXES, axes.grid(4)]
        pools += [scan(self._qubits + more) for scan in scans for more in (0, 1)]
        solutions = [*self._solutions(wanted, [*pools, axes.grid(6), everything]), everything]
        noises = np.array([self._noise(wanted, chosen) for chosen in solutions])
        usable = np.flatnonzero(noises <= _NOISE_FACTOR * noises.min())
        best = min(usable, key=lambda index: (len(solutions[index]), noises[index].round(6)))
        return as_tuples(solutions[best])

    def _individual(self, wanted: Wanted) -> list[Any] | None:
        """The fewest rotations of single qubits found, or None if none will do."""
        if self._probes.space.reads_each_qubit:
            return as_tuples(self._pauli_cover(wanted.combination))
        # Ions on one detector are told apart by turning some of them over.
        one_way = {group[0] for group in self._design.detectors or ()}
        if self._design.system.leakage in ("0", "1"):
            # So is a leaked qubit from one in the state that it reads as: it does not turn.
            one_way = set()
        choices = [axes.PAULI_AXES[: 3 if q in one_way else 6] for q in range(self._qubits)]
        chosen = next(self._solutions(wanted, [np.array(list(product(*choices)))]), None)
        return None if chosen is None else as_tuples(chosen)

    @cached_property
    def _span_with_all_collective(self) -> Span:
        space = self._probes.space
        if space.collective_only:
            return Span(space, None)
        return self._span_with(axes.complete(self._qubits))

    def _span_with(self, extra: Array) -> Span:
        rotations = [*self._probes.rotations, *self._rotations(extra)]
        n_outcomes = self._design.system.n_outcomes
        return StateProbes(self._probes.space, rotations, n_outcomes, self._probes.rounded).span

    def _rotations(self, angles: Array) -> list[Rotation]:
        return [self._design.system.rotation(pulses) for pulses in angles]

    def _noise(self, wanted: Wanted, extra: Array) -> float:
        """How much the estimate magnifies the populations' noise, for a fixed total of shots."""
        space, rotations = self._probes.space, [*self._probes.rotations, *self._rotations(extra)]
        if space.n_coordinates > _MAX_REFINED_COORDINATES:
            return 1.0
        operator = wanted.combination
        effects = space.effects(rotations).reshape(-1, space.n_coordinates)
        weights = np.linalg.lstsq(effects.T, operator, rcond=1e-9)[0].reshape(len(rotations), -1)
        return float(np.sqrt(len(rotations) * weights.var(axis=1).sum() / (operator @ operator)))

    def _solutions(self, wanted: Wanted, pools: list[Array]) -> Iterator[Array]:
        """From each pool that holds one."""
        for pool in pools:
            chosen = self._greedy(wanted, pool)
            if chosen is not None and wanted.lies_in(self._span_with(chosen)):
                yield self._pruned(wanted, chosen)

    def _greedy(self, wanted: Wanted, pool: Array) -> Array | None:
        """Add the rotation that sees most of what is left of the operator, until nothing is."""
        space, span, rotations = self._probes.space, self._probes.span, self._rotations(pool)
        populations = space.population_map(rotations)
        sizes = populations.forward(space.identity[None])[0].clip(1e-12)
        chosen: list[int] = []
        while not wanted.lies_in(span):
            rest = wanted.outside(span)
            seen = (populations.forward(rest[None])[0] ** 2 / sizes).sum(axis=1) / (rest @ rest)
            seen[chosen] = 0
            if seen.max() < _NEW_DIRECTION**2:
                return None
            shortlist = np.sort(np.argsort(-seen.round(12), kind="stable")[:_SHORTLIST])
            shortlist = shortlist[seen[shortlist] > 0]
            effects = space.effects([rotations[index] for index in shortlist])
            new = span.remainder(effects / np.sqrt(sizes[shortlist, :, None]))
            squares, vectors = np.linalg.eigh(new @ new.swapaxes(1, 2))
            directions = vectors.swapaxes(1, 2) @ new
            gains = ((directions @ rest) ** 2 / (squares + _FAINT)).sum(axis=1)
            best = int(np.argmax(gains > (1 - 1e-9) * gains.max()))
            chosen.append(int(shortlist[best]))
            kept = squares[best] > _NEW_DIRECTION**2
            added = span.remainder(directions[best, kept] / np.sqrt(squares[best, kept, None]))
            span = Span(space, np.vstack([np.asarray(span.basis), added]), span.slack)
        return pool[sorted(chosen)]

    def _pruned(self, wanted: Wanted, chosen: Array) -> Array:
        """Without the rotations that later ones made needless."""
        is_small = self._probes.space.n_coordinates <= _MAX_REFINED_COORDINATES
        if is_small and 1 < len(chosen) <= _MAX_PRUNED:
            most = 2 * self._noise(wanted, chosen)
            for index in reversed(range(len(chosen))):
                fewer = np.delete(chosen, index, axis=0)
                if wanted.lies_in(self._span_with(fewer)) and self._noise(wanted, fewer) < most:
                    chosen = fewer
        return chosen

    def _pauli_cover(self, operator: Array) -> Array:
        """Pauli settings that measure each of the operator's Pauli terms that is not known yet."""
        space, span, qubits = self._probes.space, self._probes.span, self._qubits
        terms = unmeasured(pauli_terms(space.density_matrix(operator)), self._probes.rotations)
        if space.n_coordinates <= _MAX_REFINED_COORDINATES:
            # Other axes can determine a term together.
            terms = [
                t for t in terms if not span.determines(to_coordinates(PauliSum({t: 1}).matrix()))
            ]
        return np.array([pauli_angles(label, qubits) for label in grouped(terms)])


def as_tuples(rotations: Array) -> list[Any]:
    """One pair for a collective rotation, and a list of pairs for any other."""
    per_qubit = [np.reshape(angles + 0.0, (-1, 2)).tolist() for angles in rotations]
    pairs = [[tuple(pair) for pair in of_setting] for of_setting in per_qubit]
    return [of_setting[0] if len(set(of_setting)) == 1 else of_setting for of_setting in pairs]
