"""A design as it would be if its preparation and its pulses were off by the stated errors."""

from dataclasses import dataclass

import numpy as np

from ...model.arrays import Array
from ...model.design import Design
from ...model.preparation import (
    flip_obstacle,
    prepared_levels,
    pulse_obstacle,
    refuse,
    stretched,
)
from ..options import Options
from ..problem.layout import Layout

# Just short of one half, where a reference would tell nothing.
_MAX_FLIP = 0.499


@dataclass(frozen=True)
class Fault:
    """More initial excitation than declared, and angles that are too long by some share.

    Each holds one number for all qubits, or one per qubit.
    """

    flips: tuple[float, ...] = (0.0,)
    stretches: tuple[float, ...] = (0.0,)


class FaultBox:
    """The stated `preparation_error` and `pulse_area_error`, as a box with `size` axes.

    The first `n_pulses` axes are pulse-area errors from -1 to 1, and the others preparation errors
    between the two `flip_ends`, each as a share of its option. An axis belongs to one qubit, or to
    all if they are interchangeable. An error without meaning for the design raises an InputError.
    """

    def __init__(self, design: Design, options: Options, layout: Layout | None = None) -> None:
        self._flip, self._stretch = options.preparation_error, options.stated_area_error
        if options.fits_area and layout is not None:
            refuse(pulse_obstacle_in(layout))
        self.is_stated = bool(self._flip or self._stretch)
        self.n_pulses = _count_pulse_axes(design, layout) if self._stretch else 0
        self.size = self.n_pulses + (_count_flip_axes(design) if self._flip else 0)
        self.flip_ends = (0.0, 1.0) if design.excitation is None else (-1.0, 1.0)

    def at(self, point: Array) -> Fault:
        # Adding zero turns -0.0 into 0.0.
        stretches = (self._stretch * point[: self.n_pulses] + 0.0).tolist()
        flips = (self._flip * point[self.n_pulses :] + 0.0).tolist()
        return Fault(tuple(flips or [0.0]), tuple(stretches or [0.0]))


def true_errors(design: Design, fault: Fault) -> tuple[Array, Array]:
    """Each qubit's chance of starting flipped, and the factor on its angles."""
    qubits = design.qubits or 0
    declared = np.zeros(qubits) if design.excitation is None else design.excitation
    stretches = np.ones(qubits) if design.stretches is None else design.stretches
    return (declared + fault.flips).clip(0, _MAX_FLIP), stretches + fault.stretches


def faulty_layout(layout: Layout, fault: Fault) -> Layout:
    """Of the design as it would be with this fault."""
    return Layout(layout.design, layout.space, *true_errors(layout.design, fault))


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


def _count_pulse_axes(design: Design, layout: Layout | None) -> int:
    refuse(pulse_obstacle(design) if layout is None else pulse_obstacle_in(layout))
    probed = zip(design.settings, design.rotations, strict=True)
    pulses = [rotation for setting, rotation in probed if setting.unknown]
    pulses += [
        pulse for run in np.flatnonzero(design.repeats) for pulse in design.input_pulses[run]
    ]
    one_beam = all(pulse.collective for pulse in pulses)
    return 1 if one_beam and len(design.system.outcome_shape) == 1 else design.qubits or 0
