"""What a little more excitation, or slightly wrong pulses, would change in a fitted design.

Unlike a stated error, this has a meaning for any system and for rotations without angles.
"""

from copy import copy

import numpy as np
from scipy.linalg import schur

from ...model.arrays import Array, dagger
from ...model.design import Design
from ...model.preparation import flip_obstacle, is_identity, reference_populations, stretched
from ...model.rotations import Rotation
from ..fit.likelihood import JointModel
from ..fit.steps import Fitted
from ..problem.layout import Layout


def warmer_references(layout: Layout, excitation: float) -> Array:
    """The layout's (references, outcomes) populations with this much more excitation."""
    references = np.empty_like(layout.references)
    settings = layout.setting_of_run[layout.design.probes_of(None)]
    references[settings] = _warmer_runs(layout.design, excitation)
    return references


def counts_from_longer_pulses(fitted: Fitted, share: float) -> Array | None:
    """(settings, bins): what pulses too long by this share would add to the fitted counts.

    None if the state space cannot follow such pulses.
    """
    layout, fit = fitted.layout, fitted.fit
    faulty = _with_longer_pulses(layout, share)
    if not follows(faulty):
        return None
    nominal = fitted.model.probabilities(fit)[0, layout.setting_of_run]
    moved = JointModel.of(faulty, fitted.model.response).probabilities(fit)
    shots = fitted.bins.counts.sum(axis=1, keepdims=True)
    return layout.merged(shots * (moved[0, faulty.setting_of_run] - nominal))


def follows(layout: Layout) -> bool:
    """Whether the layout's space can express its rotations, which a fault may have changed."""
    rotations = [rotation for probes in layout.probes for rotation in probes.rotations]
    return not layout.space.collective_only or all(each.collective for each in rotations)


def _warmer_runs(design: Design, more: float) -> Array:
    """Where there are no qubits to flip, the excitation goes evenly to the other levels."""
    if flip_obstacle(design, "initial_excitation") is None:
        declared = np.zeros(design.qubits or 0) if design.excitation is None else design.excitation
        return reference_populations(design, declared + more)
    populations, levels = reference_populations(design), design.dimension
    others = (levels * design.system.white_noise_populations() - populations) / (levels - 1)
    return populations + more * (others - populations)


def _with_longer_pulses(layout: Layout, share: float) -> Layout:
    design = copy(layout.design)
    design.rotations = [_with_longer_unitary(rotation, share) for rotation in design.rotations]
    stretches = np.full(design.qubits or 0, 1 + share)
    references = reference_populations(design, stretches=stretches)
    design.rotations = [stretched(rotation, stretches) for rotation in design.rotations]
    return Layout(design, layout.space, references)


def _with_longer_unitary(rotation: Rotation, share: float) -> Rotation:
    """A rotation that is given without angles counts as the shortest pulse that makes it."""
    if rotation.angles is not None or is_identity(rotation):
        return rotation
    if rotation.factors is None:
        return Rotation(full=_power(rotation.matrix(), 1 + share))
    return Rotation(factors=np.array([_power(factor, 1 + share) for factor in rotation.factors]))


def _power(unitary: Array, exponent: float) -> Array:
    """Up to a phase, with the eigenvalues' phases taken on the shortest arc that holds them."""
    triangle, vectors = schur(unitary, output="complex")
    phases = np.angle(np.diag(triangle))
    from_each = (phases - phases[:, None]).round(12) % (2 * np.pi)
    phases = from_each[from_each.max(axis=1).argmin()]
    return (vectors * np.exp(1j * exponent * phases)) @ dagger(vectors)
