"""What a design allows, decided without data: the state space and the response models."""

import numpy as np

from ..model.arrays import Array
from ..model.design import Design
from ..model.errors import InputError
from ..model.limits import require_dense_fits
from ..model.populations import marginal
from ..model.spaces import DenseSpace, StateSpace
from ..model.spin import SpinSpace
from .layout import Layout
from .options import Options

# References whose populations are worse conditioned than this count as dependent.
_MAX_CONDITION = 1e4


def check_design(design: Design, options: Options) -> Layout:
    """Raise an InputError if no data could make this design analysable with these options."""
    layout = Layout(design, choose_space(design, options.state_space))
    for probes in layout.probes:
        probes.map  # noqa: B018  Building it refuses settings that would take too much memory.
    _check_response(design, layout.references, options.response)
    if design.detectors is not None:
        check_bins(design, len(design.detectors), options)
    return layout


def choose_space(design: Design, asked: str) -> StateSpace:
    """The total-spin space wherever it is exact, and otherwise the dense one."""
    obstacle = 'state_space is "dense"' if asked == "dense" else _spin_obstacle(design)
    if obstacle is None:
        assert design.qubits is not None
        if asked == "spin" or design.qubits > 1:
            return SpinSpace(design.qubits)
    elif asked == "spin":
        raise InputError(f'state_space = "spin" cannot be used: {obstacle}.')
    else:
        require_dense_fits(design.dimension, obstacle)
    return DenseSpace(design)


def condition(populations: Array) -> float:
    """The condition number of (references, outcomes) populations; infinite at too low a rank."""
    if len(populations) < populations.shape[1]:
        return np.inf
    values = np.linalg.svd(populations, compute_uv=False)
    return float(values[0] / max(values[-1], 1e-300))


def determined_models(design: Design, references: Array) -> list[str]:
    """The fitted response models that references with these populations determine."""
    models = ["free"] if condition(references) < _MAX_CONDITION else []
    if design.detectors is not None and len(references):
        shape = design.outcome_shape
        marginals = [marginal(references, shape, detector) for detector in range(len(shape))]
        if all(condition(own) < _MAX_CONDITION for own in marginals):
            models.append("independent")
        if all(np.ptp(own @ np.arange(own.shape[1])) > 1e-3 for own in marginals):
            models.append("fluorescence")
    return models


def low_rank_error(design: Design, references: Array, model: str) -> InputError:
    """Says what the references lack for this model."""
    values = np.linalg.svd(references, compute_uv=False)
    rank = int((values > values[0] / _MAX_CONDITION).sum())
    others = " or ".join(f'"{name}"' for name in determined_models(design, references))
    return InputError(
        f"the references cannot determine {'the' if model == 'auto' else f'the {model}'} response: "
        f"their populations have rank {rank}, but there are {design.n_outcomes} outcomes. "
        "Add references with other preparations or rotations, so that every outcome occurs"
        + (f", or set response to {others}." if others and model != "auto" else ".")
    )


def check_bins(design: Design, n_detectors: int, options: Options) -> None:
    """Check `bins` and `edges` against the detectors."""
    if options.edges is not None:
        name, bins = "edges", [len(edges) + 1 for edges in options.edges]
    elif options.bins is not None:
        name = "bins"
        bins = options.bins if isinstance(options.bins, list) else [options.bins] * n_detectors
    else:
        return
    if len(bins) != n_detectors:
        raise InputError(f"`{name}` is for {len(bins)} detector(s), but there are {n_detectors}.")
    if isinstance(options.response, str):
        totals = bins if design.povm is None else [int(np.prod(bins))]
        for detector, (have, need) in enumerate(zip(totals, design.outcome_shape, strict=True)):
            if have < need:
                where = f"detector {detector}" if design.povm is None else "the measurement"
                raise InputError(
                    f"fewer bins than outcomes: `{name}` gives {where} {have} bin(s), but it has "
                    f"{need} outcomes to tell apart."
                )


def _check_response(design: Design, references: Array, response: str | list[list[float]]) -> None:
    if not isinstance(response, str):
        if len(response) != design.n_outcomes:
            raise InputError(
                f"`response` has {len(response)} rows, but there are {design.n_outcomes} outcomes."
            )
        return
    if response == "ideal":
        return
    if not len(references):
        raise InputError(
            "there are no references, so the detector's response cannot be learned. Add runs that "
            'prepare known states, or set `response` to a known matrix or to "ideal".'
        )
    if design.povm is not None and response in ("independent", "fluorescence"):
        raise InputError(f'response = "{response}" needs `detectors`; a custom POVM has none.')
    models = determined_models(design, references)
    if not models or response not in ("auto", *models):
        raise low_rank_error(design, references, response)


def _spin_obstacle(design: Design) -> str | None:
    """Why the total-spin space would not be exact, or None."""
    if design.qubits is None or design.detectors is None or len(design.detectors) > 1:
        return "the system is not a set of qubits on one shared detector"
    for run, setting in enumerate(design.settings):
        if setting.state is not None and not design.rotations[run].collective:
            return f"the rotation of {design.label(run)} is not the same on all qubits"
    space = SpinSpace(design.qubits)
    for state in design.targets:
        for name, operator in design.operators(state).items():
            if space.operator(operator) is None:
                what = (
                    f"observable {name!r}"
                    if name in design.observables
                    else f"the target of {state!r}"
                )
                return f"{what} is not symmetric under permutations of the qubits"
    return None
