"""The distinct settings of a design, in an order that does not depend on that of the runs."""

from typing import Any

import numpy as np

from ..model.arrays import Array
from ..model.design import Design
from ..model.populations import reference_populations
from ..model.responses import ResponseModel
from ..model.rotations import Rotation
from ..model.spaces import StateSpace
from .bounds import Question
from .likelihood import JointModel
from .span import Probes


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
            (-1, _rounded(populations[run]))
            if setting.state is None
            else (self.state_names.index(setting.state), rotation_key(design.rotations[run]))
            for run, setting in enumerate(design.settings)
        ]
        example = {key: run for run, key in enumerate(keys)}
        settings = sorted(example)
        numbers = {key: number for number, key in enumerate(settings)}
        self.setting_of_run = np.array([numbers[key] for key in keys])
        rows = [populations[example[key]] for key in settings if key[0] < 0]
        self.references = np.array(rows).reshape(len(rows), design.n_outcomes)
        self.probes = [
            Probes(
                space,
                [design.rotations[example[key]] for key in settings if key[0] == state],
                design.n_outcomes,
            )
            for state in range(len(self.state_names))
        ]

    def model(self, response: ResponseModel) -> JointModel:
        return JointModel(self.space, self.references, self.probes, response)

    def questions(self) -> list[Question]:
        """Every linear quantity that the design asks for."""
        questions = []
        for state, state_name in enumerate(self.state_names):
            for name, operator in self.design.operators(state_name).items():
                coordinates = self.space.operator(operator)
                assert coordinates is not None, "the space was chosen to hold every operator"
                questions.append(
                    Question(state, name, coordinates, self.space.spectrum(coordinates))
                )
        return questions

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
