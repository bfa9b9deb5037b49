"""A design as it would be if its preparation and its pulses were off by the stated errors."""

from copy import copy

import numpy as np

from ...model.arrays import Array
from ...model.design import Design
from ...model.preparation import (
    flip_obstacle,
    gate_inputs,
    prepared_levels,
    pulse_obstacle,
    reference_populations,
    refuse,
    stretched,
)
from ..options import Options
from .layout import Layout

# A qubit that starts flipped more often than this would be in the other state.
_MAX_FLIP = 0.5


class Faults:
    """The stated errors, as a box with `size` axes.

    The first `n_pulses` axes are pulse-area errors from -1 to 1, and the others preparation errors
    between the two `flip_ends`, each as a share of its option. An axis belongs to one qubit, or to
    all if they are interchangeable. An error without meaning for the design raises an InputError.
    """

    def __init__(self, layout: Layout, options: Options) -> None:
        self._layout, self._options = layout, options
        self.n_pulses = n_flips = 0
        if options.preparation_error:
            n_flips = _count_flip_axes(layout.design)
        if options.pulse_area_error:
            self.n_pulses = _count_pulse_axes(layout)
        self.size = self.n_pulses + n_flips
        self.flip_ends = (0.0, 1.0) if layout.design.excitation is None else (-1.0, 1.0)

    def layout(self, point: Array) -> Layout:
        """Of the design with the errors at this point of the box."""
        stretch = flip = np.zeros(1)
        if self.n_pulses:
            stretch = self._options.pulse_area_error * point[: self.n_pulses]
        if self.size > self.n_pulses:
            flip = self._options.preparation_error * point[self.n_pulses :]
        return faulty_layout(self._layout, flip, stretch)


def faulty_layout(layout: Layout, flip: Array | float, stretch: Array | float) -> Layout:
    """With `flip` added to the excitation, and all angles longer by the share `stretch`.

    Each is one number, or one per qubit.
    """
    design = layout.design
    assert design.qubits is not None
    flips = np.zeros(design.qubits) if design.excitation is None else design.excitation
    stretches = np.ones(design.qubits) + stretch
    flips = (flips + flip).clip(0, _MAX_FLIP)
    longer = {rotation: stretched(rotation, stretches) for rotation in set(design.rotations)}
    faulty = copy(design)
    faulty.rotations = [longer[rotation] for rotation in design.rotations]
    references = reference_populations(design, flips, stretches)
    return Layout(faulty, layout.space, references, gate_inputs(design, flips, stretches))


def pulse_obstacle_in(layout: Layout) -> str | None:
    """Why `pulse_area_error` has no meaning for this design in this state space, or None."""
    design = layout.design
    if obstacle := pulse_obstacle(design):
        return obstacle
    if not layout.space.collective_only:
        return None
    longer = np.full(design.qubits or 0, 1.1)
    for run, setting in enumerate(design.settings):
        if setting.state is not None and not stretched(design.rotations[run], longer).collective:
            return (
                f"{design.label(run)}: with a `pulse_area_error` its qubits no longer "
                'share one axis. Give them the same angles, or set state_space = "dense".'
            )
    return None


def _count_flip_axes(design: Design) -> int:
    refuse(flip_obstacle(design, "preparation_error"))
    known = [run for run, setting in enumerate(design.settings) if setting.state is None]
    if not known:
        return 0
    interchangeable = design.system.has_one_shared_detector and design.initial_state is None
    for run in known:
        if len(np.unique(np.asarray(prepared_levels(design, run)))) > 1:
            interchangeable = False
        if not all(r.collective for r in (*design.input_pulses[run], design.rotations[run])):
            interchangeable = False
    return 1 if interchangeable else design.qubits or 0


def _count_pulse_axes(layout: Layout) -> int:
    refuse(pulse_obstacle_in(layout))
    design = layout.design
    pulses = [rotation for probes in layout.probes for rotation in probes.rotations]
    pulses += [
        pulse for run in np.flatnonzero(design.repeats) for pulse in design.input_pulses[run]
    ]
    one_beam = all(pulse.collective for pulse in pulses)
    return 1 if one_beam and len(design.system.outcome_shape) == 1 else design.qubits or 0
