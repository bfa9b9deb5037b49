"""What a little more excitation, or slightly wrong pulses, would change in a fitted design."""

from copy import copy

import numpy as np
from scipy.linalg import schur

from ...model.arrays import Array, dagger
from ...model.design import Design
from ...model.preparation import flip_obstacle, is_identity, reference_populations, stretched
from ...model.rotations import Rotation
from ..estimators.likelihood.estimates import Estimated
from ..fit.likelihood import JointModel
from ..problem.layout import Layout
from .sensitivity import EXCITATION_STEP, PULSE_STEP


def warmer_references(layout: Layout, steps: int = 1) -> Array:
    """The layout's (references, outcomes) populations with this many more steps of excitation."""
    references = np.empty_like(layout.references)
    settings = layout.setting_of_run[layout.design.probes_of(None)]
    references[settings] = _warmer_runs(layout.design, steps * EXCITATION_STEP)
    return references


def counts_from_pulse_errors(estimated: Estimated) -> Array | None:
    """(2, settings, bins): what pulses a step too short and too long would add to the counts.

    None if the state space cannot follow such pulses.
    """
    layout, fit = estimated.layout, estimated.fit
    shots = estimated.bins.counts.sum(axis=1, keepdims=True)
    fitted = estimated.model.probabilities(fit)[0, layout.setting_of_run]
    tables = []
    for share in (-PULSE_STEP, PULSE_STEP):
        faulty = _with_longer_pulses(layout, share)
        rotations = [rotation for probes in faulty.probes for rotation in probes.rotations]
        if layout.space.collective_only and not all(own.collective for own in rotations):
            return None
        model = JointModel.of(faulty, estimated.model.response)
        change = model.probabilities(fit)[0, faulty.setting_of_run] - fitted
        tables.append(layout.merged(shots * change))
    return np.array(tables)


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
