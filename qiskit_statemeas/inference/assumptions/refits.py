"""The sensitivities of fitted values, from three more fits that start at the best one."""

from copy import copy
from dataclasses import replace

import numpy as np
from scipy.linalg import schur

from ...model.arrays import Array, dagger
from ...model.design import Design
from ...model.preparation import (
    flip_obstacle,
    is_identity,
    is_too_large_to_follow,
    reference_populations,
    stretched,
)
from ...model.rotations import Rotation
from ..fit.likelihood import Fit, JointModel
from ..problem.layout import Layout
from ..uncertainty.estimates import Estimated
from .sensitivity import EXCITATION_STEP, PULSE_STEP, Sensitivities, Shifts


def fitted_sensitivities(estimated: Estimated) -> Sensitivities:
    """For a quantity that the settings leave open, the shift of the bound that moves more."""
    if not estimated.converged or not estimated.bounder.questions:
        return Sensitivities()
    if is_too_large_to_follow(estimated.layout.design):
        return Sensitivities()
    if estimated.fitter.alternating:
        # The paper's solver stops short of the maximum by more than these shifts.
        fitter = estimated.fitter.exact()
        fit = fitter.fit(estimated.counts[None], estimated.fit)
        bounds, _ = estimated.bounder.bounds(fit)
        estimated = replace(estimated, fitter=fitter, fit=fit, bounds=bounds[0])
    return Sensitivities(_excitation_shifts(estimated), _pulse_shifts(estimated))


def _excitation_shifts(estimated: Estimated) -> Shifts:
    layout, model = estimated.layout, estimated.model
    if not estimated.family.is_fitted:
        return {}
    references = np.empty_like(layout.references)
    settings = layout.setting_of_run[layout.design.probes_of(None)]
    references[settings] = _warmer_references(layout.design)
    warmer = JointModel(model.space, references, model.probes, model.response)
    fit = replace(estimated.fitter, model=warmer).fit(estimated.counts[None], estimated.fit)
    return {key: -shift for key, shift in _largest_shifts(estimated, fit).items()}


def _warmer_references(design: Design) -> Array:
    """Where there are no qubits to flip, the step goes evenly to the other levels."""
    if flip_obstacle(design, "initial_excitation") is None:
        declared = np.zeros(design.qubits or 0) if design.excitation is None else design.excitation
        return reference_populations(design, declared + EXCITATION_STEP)
    populations, levels = reference_populations(design), design.dimension
    others = (levels * design.system.white_noise_populations() - populations) / (levels - 1)
    return populations + EXCITATION_STEP * (others - populations)


def _pulse_shifts(estimated: Estimated) -> Shifts:
    """Take out of the counts what the error would have put in, and fit the same model again.

    A model with other angles would determine other operators, and its bounds could jump.
    """
    layout, run_counts = estimated.layout, estimated.bins.counts
    fitted = estimated.model.probabilities(estimated.fit)[0, layout.setting_of_run]
    tables = []
    for share in (-PULSE_STEP, PULSE_STEP):
        faulty = _with_longer_pulses(layout, share)
        rotations = [rotation for probes in faulty.probes for rotation in probes.rotations]
        if layout.space.collective_only and not all(own.collective for own in rotations):
            return {}
        model = JointModel.of(faulty, estimated.model.response)
        change = model.probabilities(estimated.fit)[0, faulty.setting_of_run] - fitted
        corrected = run_counts - run_counts.sum(axis=1, keepdims=True) * change
        tables.append(layout.merged(corrected).clip(0))
    fits = estimated.fitter.fit(np.array(tables), estimated.fit)
    return {key: abs(shift) for key, shift in _largest_shifts(estimated, fits).items()}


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


def _largest_shifts(estimated: Estimated, fits: Fit) -> Shifts:
    """Of each question's bounds in any of the fits, with its sign."""
    if not fits.converged.all():
        return {}
    bounds, _ = estimated.bounder.bounds(fits)
    shifts = {}
    for index, question in enumerate(estimated.bounder.questions):
        moved = (bounds[:, index] - estimated.bounds[index]).ravel()
        if np.isfinite(moved).all():
            state = estimated.layout.state_names[question.state]
            shifts[state, question.name] = float(moved[np.abs(moved).argmax()])
    return shifts
