"""The distinct settings of a design, in an order that does not depend on that of the runs."""

from collections import defaultdict
from typing import Any

import numpy as np

from ...model.arrays import Array
from ...model.design import Design
from ...model.preparation import reference_populations
from ...model.rotations import Rotation
from ...model.spaces import StateSpace
from .span import Probes, has_rounded_angles

# In place of a state's index, so that the references sort first.
_REFERENCE = -1


class Layout:
    """Runs with the same populations whatever the state share one setting.

    The references come first, and then the probes of each state in `state_names`.
    `references` replaces the populations that the design gives its references.
    """

    def __init__(self, design: Design, space: StateSpace, references: Array | None = None) -> None:
        self.design, self.space = design, space
        self.state_names = sorted(design.targets)
        references = reference_populations(design) if references is None else references
        populations = dict(zip(design.probes_of(None), references, strict=True))
        keys = [
            (_REFERENCE, _rounded(populations[run]))
            if setting.state is None
            else (self.state_names.index(setting.state), rotation_key(design.rotations[run]))
            for run, setting in enumerate(design.settings)
        ]
        run_with_key = {key: run for run, key in enumerate(keys)}
        numbers = {key: number for number, key in enumerate(sorted(run_with_key))}
        self.setting_of_run = np.array([numbers[key] for key in keys])

        # One run stands for each setting.
        runs_by_state = defaultdict(list)
        for key in numbers:
            runs_by_state[key[0]].append(run_with_key[key])
        n_outcomes = design.system.n_outcomes
        rows = [populations[run] for run in runs_by_state[_REFERENCE]]
        self.references = np.array(rows).reshape(len(rows), n_outcomes)
        self.probes: list[Probes] = []
        rounded = has_rounded_angles(design.settings)
        for state in range(len(self.state_names)):
            rotations = [design.rotations[run] for run in runs_by_state[state]]
            self.probes.append(Probes(space, rotations, n_outcomes, rounded=rounded))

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


def rotation_key(rotation: Rotation) -> tuple[Any, ...]:
    """Equal for rotations that measure the same."""
    axes = rotation.axes()
    return _rounded(axes if axes is not None else rotation.matrix().ravel().view(float))


def _rounded(values: Array) -> tuple[Any, ...]:
    return tuple((values.round(9) + 0.0).ravel().tolist())
