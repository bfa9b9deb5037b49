"""The distinct settings of a design, in an order that does not depend on that of the runs."""

from collections import defaultdict
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ...model.arrays import Array, rounded_key, to_coordinates
from ...model.design import Design
from ...model.preparation import gate_inputs, reference_populations, stretched
from ...model.spaces import ChoiSpace, StateSpace
from .gate_probes import GateProbes
from .probes import Probes, has_rounded_angles
from .state_probes import StateProbes

# In place of an unknown's index, so that the references sort first.
_REFERENCE = -1


class Layout:
    """Runs with the same populations whatever the unknown share one setting.

    The references come first, and then the `probes` of each unknown in `names`: the states, which
    lie in `space`, and then the gates, with each count of repeats as a gate of its own.
    `flips` and `stretches` are each qubit's chance of starting
    flipped and the factor on its angles, where they are not the design's.
    """

    def __init__(
        self,
        design: Design,
        space: StateSpace,
        flips: Array | None = None,
        stretches: Array | None = None,
    ) -> None:
        self.design, self.space = design, space
        self._unknown_of_run = [
            sequence_name(str(setting.unknown), repeats or 1)
            for setting, repeats in zip(design.settings, design.repeats, strict=True)
        ]
        applied = {self._unknown_of_run[run] for run in np.flatnonzero(design.repeats)}
        self.state_names, self.gate_names = sorted(design.targets), sorted(applied)
        self.names = self.state_names + self.gate_names
        stretches = design.stretches if stretches is None else stretches
        references = reference_populations(design, flips, stretches)
        populations = dict(zip(design.probes_of(None), references, strict=True))
        inputs = gate_inputs(design, flips, stretches)
        longer = {rotation: stretched(rotation, stretches) for rotation in set(design.rotations)}
        self._rotations = [longer[rotation] for rotation in design.rotations]

        keys = self._keys(populations, inputs)
        run_with_key = {key: run for run, key in enumerate(keys)}
        numbers = {key: number for number, key in enumerate(sorted(run_with_key))}
        self.setting_of_run = np.array([numbers[key] for key in keys])

        # One run stands for each setting.
        runs_of_unknown = defaultdict(list)
        for key in numbers:
            runs_of_unknown[key[0]].append(run_with_key[key])
        n_outcomes = design.system.n_outcomes
        rows = [populations[run] for run in runs_of_unknown[_REFERENCE]]
        self.references = np.array(rows).reshape(len(rows), n_outcomes)
        self.probes: list[Probes] = []
        rounded = has_rounded_angles(design.settings)
        for index, name in enumerate(self.names):
            runs = runs_of_unknown[index]
            rotations = [self._rotations[run] for run in runs]
            if name in design.targets:
                self.probes.append(StateProbes(space, rotations, n_outcomes, rounded))
                continue
            states = np.array([inputs[run] for run in runs])
            self.probes.append(GateProbes(self._gate_space, states, rotations, n_outcomes, rounded))
        if design.stretches is not None:
            exact = copy(design)
            exact.stretches = None
            for probes, meant in zip(self.probes, Layout(exact, space).probes, strict=True):
                probes.span = replace(probes.span, meant=meant.span)

    def probes_of(self, name: str) -> Probes:
        return self.probes[self.names.index(name)]

    def state_probes(self, name: str) -> StateProbes:
        probes = self.probes_of(name)
        assert isinstance(probes, StateProbes)
        return probes

    def gate_probes(self, name: str) -> GateProbes:
        probes = self.probes_of(name)
        assert isinstance(probes, GateProbes)
        return probes

    def settings_of(self, name: str) -> slice:
        """Where the probes of this unknown stand among all settings."""
        index = self.names.index(name)
        first = len(self.references) + sum(map(len, self.probes[:index]))
        return slice(first, first + len(self.probes[index]))

    def runs_probing(self, name: str) -> list[int]:
        settings, found = self.settings_of(name), self.setting_of_run
        return np.flatnonzero((settings.start <= found) & (found < settings.stop)).tolist()

    def runs_of(self, setting: int) -> list[int]:
        return [int(run) for run in np.flatnonzero(self.setting_of_run == setting)]

    def merged(self, run_counts: Array) -> Array:
        """(..., runs, bins) -> (..., settings, bins)."""
        order = np.argsort(self.setting_of_run, kind="stable")
        firsts = np.flatnonzero(np.diff(self.setting_of_run[order], prepend=-1))
        return np.add.reduceat(run_counts[..., order, :], firsts, axis=-2).astype(float)

    def canonical_order(self, run_counts: Array) -> Array:
        """The runs by setting and then by their counts."""
        return np.lexsort([*run_counts.T, self.setting_of_run])

    @cached_property
    def _gate_space(self) -> ChoiSpace:
        return ChoiSpace.for_system(self.design.system)

    def _keys(self, populations: dict[int, Array], inputs: dict[int, Array]) -> list[Any]:
        """For each run, the index of its unknown and what sets its setting apart."""
        index_of = {name: index for index, name in enumerate(self.names)}
        distinct = {id(state): state for state in inputs.values()}
        input_keys = {key: rounded_key(to_coordinates(state)) for key, state in distinct.items()}
        keys: list[Any] = []
        for run, rotation in enumerate(self._rotations):
            if run in populations:
                keys.append((_REFERENCE, rounded_key(populations[run])))
            else:
                fed = input_keys[id(inputs[run])] if run in inputs else ()
                keys.append((index_of[self._unknown_of_run[run]], fed, rotation.key))
        return keys


def sequence_name(gate: str, repeats: int) -> str:
    """Of the unknown that so many gates in a row are. No output shows it."""
    return gate if repeats == 1 else f"{gate}\0{repeats}"
