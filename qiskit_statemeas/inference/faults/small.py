"""What a little more excitation, or slightly wrong pulses, would change in a fitted design.

Unlike a stated error, this has a meaning for any system and for rotations without angles.
"""

from copy import copy

import numpy as np

from ...model.arrays import Array, dagger
from ...model.design import Design
from ...model.preparation import flip_obstacle, gate_inputs, is_identity, reference_populations
from ...model.rotations import Rotation, eigenphases
from ..fit.likelihood import JointModel
from ..fit.steps import Fitted
from ..problem.gate_probes import GateProbes
from ..problem.layout import Layout
from .box import Fault, true_errors


def warmer_model(fitted: Fitted, excitation: float) -> JointModel:
    """With this much more excitation in the references and in the inputs of gates."""
    layout, model = fitted.layout, fitted.model
    by_run, inputs = _warmer_runs(layout.design, excitation)
    references = np.empty_like(layout.references)
    references[layout.setting_of_run[layout.design.probes_of(None)]] = by_run
    by_setting = {layout.setting_of_run[run]: state for run, state in inputs.items()}
    probes = [
        each.with_inputs([by_setting[setting] for setting in range(rows.start, rows.stop)])
        if isinstance(each, GateProbes)
        else each
        for each, rows in zip(model.probes, model.probe_slices, strict=True)
    ]
    return JointModel(references, probes, model.response)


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
    collective = [probes for probes in layout.probes if probes.space.collective_only]
    return all(rotation.collective for probes in collective for rotation in probes.rotations)


def _warmer_runs(design: Design, more: float) -> tuple[Array, dict[int, Array]]:
    """The references' populations, and the gates' inputs.

    Where there are no qubits to flip, the excitation goes evenly to the other levels.
    """
    if flip_obstacle(design, "initial_excitation") is None:
        flips = true_errors(design, Fault(flips=(more,)))[0]
        return reference_populations(design, flips), gate_inputs(design, flips)
    levels = design.dimension

    def spread(known: Array, white: Array) -> Array:
        return known + more * levels / (levels - 1) * (white - known)

    inputs = {run: spread(fed, np.eye(levels) / levels) for run, fed in gate_inputs(design).items()}
    return spread(reference_populations(design), design.system.white_noise_populations()), inputs


def _with_longer_pulses(layout: Layout, share: float) -> Layout:
    design, rotations = copy(layout.design), layout.design.rotations
    longer = {rotation: _with_longer_unitary(rotation, share) for rotation in set(rotations)}
    design.rotations = [longer[rotation] for rotation in rotations]
    stretches = true_errors(design, Fault(stretches=(share,)))[1]
    return Layout(design, layout.space, stretches=stretches)


def _with_longer_unitary(rotation: Rotation, share: float) -> Rotation:
    """A rotation that is given without angles counts as the shortest pulse that makes it."""
    if rotation.angles is not None or is_identity(rotation):
        return rotation
    if rotation.factors is None:
        return Rotation(full=_power(rotation.matrix(), 1 + share))
    return Rotation(factors=np.array([_power(factor, 1 + share) for factor in rotation.factors]))


def _power(unitary: Array, exponent: float) -> Array:
    """Up to a phase, with the eigenvalues' phases taken on the shortest arc that holds them."""
    phases, vectors = eigenphases(unitary)
    return (vectors * np.exp(1j * exponent * phases)) @ dagger(vectors)
