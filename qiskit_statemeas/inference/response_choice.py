"""Which response model is fitted, and why."""

from collections.abc import Sequence
from math import prod

import numpy as np

from ..model.arrays import Array
from ..model.dataset import Dataset
from ..model.errors import InputError
from ..model.fluorescence import Brightness, FluorescenceResponse
from ..model.populations import marginal
from ..model.readings import Readings
from ..model.responses import FreeResponse, KnownResponse, ProductResponse, ResponseModel
from .design_check import condition, determined_models, low_rank_error
from .layout import Layout
from .options import Options

# The free response is sound with the references of 4 ions (8) and biased with those of 8 (170).
_MAX_FREE_CONDITION = 30
# A free response has outcomes x bins parameters, too many for the references past 3 qubits.
_MAX_FREE_OUTCOMES = 9
_MAX_PHOTON_COUNT = 50_000


def choose_response(dataset: Dataset, layout: Layout, options: Options) -> tuple[str, str]:
    """The model's name, and the reason for it."""
    asked = options.response
    if not isinstance(asked, str):
        return "known", "a known matrix was given"
    if asked == "fluorescence" and (obstacle := _fluorescence_obstacle(dataset, layout)):
        raise InputError(f'response = "fluorescence" needs photon counts, but {obstacle}.')
    if asked != "auto":
        return asked, "it was asked for"
    models = determined_models(dataset, layout.references)
    shape = dataset.outcome_shape
    number = condition(layout.references)
    worst = max(condition(marginal(layout.references, shape, d)) for d in range(len(shape)))
    if "free" not in models:
        flaw = "the references cannot determine a free response"
    elif number > _MAX_FREE_CONDITION:
        flaw = f"the references determine a free response poorly (condition number {number:.3g})"
    elif len(shape) > 1 and dataset.n_outcomes > _MAX_FREE_OUTCOMES:
        flaw = f"a free response for {dataset.n_outcomes} outcomes has too many parameters"
    else:
        return "free", "the references determine a free response"
    independent = "independent" in models and len(shape) > 1
    if independent and worst <= _MAX_FREE_CONDITION:
        return "independent", f"{flaw}, so the detectors are taken to err independently"
    if "fluorescence" in models and not _fluorescence_obstacle(dataset, layout):
        return "fluorescence", f"{flaw}, so it is tied to background, counts per ion and pumping"
    if independent:
        return "independent", f"{flaw}, so the detectors are taken to err independently"
    if "free" in models:
        return "free", f"{flaw}, but no smaller model suits these data"
    raise low_rank_error(dataset, layout.references, "auto")


def is_poorly_determined(model: str, dataset: Dataset, layout: Layout) -> bool:
    """Whether the references leave this model so loose that it biases the states."""
    if model == "free":
        return condition(layout.references) > _MAX_FREE_CONDITION
    shape = dataset.outcome_shape
    return model == "independent" and any(
        condition(marginal(layout.references, shape, detector)) > _MAX_FREE_CONDITION
        for detector in range(len(shape))
    )


def rough_brightness(dataset: Dataset, layout: Layout) -> list[Brightness]:
    """Of each photon counter, from the references' mean counts."""
    means = np.array(
        [
            _robust_mean([dataset.readings[run] for run in layout.runs_of(setting)])
            for setting in range(len(layout.references))
        ]
    )
    return [
        Brightness.from_mean_counts(marginal(layout.references, dataset.outcome_shape, d), own)
        for d, own in enumerate(means.T)
    ]


def build_response(
    model: str, dataset: Dataset, layout: Layout, edges: list[list[float]], options: Options
) -> ResponseModel:
    """The model for these bins."""
    bins = [len(own) + 1 for own in edges]
    if model == "free":
        return FreeResponse(dataset.n_outcomes, prod(bins))
    if model == "independent":
        pairs = zip(dataset.outcome_shape, bins, strict=True)
        return ProductResponse([FreeResponse(*pair) for pair in pairs])
    if model == "fluorescence":
        counters = zip(rough_brightness(dataset, layout), edges, strict=True)
        return ProductResponse([FluorescenceResponse(*pair) for pair in counters])
    matrix = np.eye(dataset.n_outcomes) if model == "ideal" else np.array(options.response)
    if matrix.shape[1] != prod(bins):
        raise InputError(
            f"the {model} response has {matrix.shape[1]} columns, but the data fall in "
            f"{prod(bins)} bins. Give `edges` that make one bin per column."
        )
    return KnownResponse(matrix)


def _robust_mean(runs: Sequence[Readings]) -> Array:
    """Each detector's mean, with a stray count cut to a few times the usual highest."""
    values = np.concatenate([run.values for run in runs])
    weights = np.concatenate([run.weights for run in runs])
    usual = np.quantile(values, 0.99, axis=0, weights=weights, method="inverted_cdf")
    return weights @ np.minimum(values, 3 * usual + 10) / weights.sum()


def _fluorescence_obstacle(dataset: Dataset, layout: Layout) -> str | None:
    if dataset.signal == "iq":
        return "the data are IQ points"
    for run, readings in enumerate(dataset.readings):
        if (readings.values < 0).any() or (readings.values % 1).any():
            return f"{dataset.label(run)} has values that are negative or not whole"
    highest = np.max([readings.values.max(axis=0) for readings in dataset.readings], axis=0)
    if (highest < np.array(dataset.outcome_shape)).all():
        return "the data are bits"
    if max(own.highest_count for own in rough_brightness(dataset, layout)) > _MAX_PHOTON_COUNT:
        return "the values are too large to be photon counts"
    return None
