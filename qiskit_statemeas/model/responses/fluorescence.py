"""The response of a photon counter, tied to a few physical quantities."""

from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Array
from ..systems import System
from .base import FineResponse, References, ResponseFamily, ResponseModel
from .counter import MAX_PHOTON_COUNT, Columns, Counter, rough_brightness
from .independent import ProductResponse


class Fluorescence(ResponseFamily):
    """Four numbers a detector: background, counts per ion, and the two pumping rates.

    Where the references' peaks are wider than that allows, intensity noise and unequal ions too.
    """

    name = "fluorescence"
    is_product = True
    needs_photon_counts = True

    def is_determined(self, system: System, populations: Array) -> bool:
        """The references must differ in their mean number of bright ions."""
        return all(
            np.ptp(system.seen_by(detector, populations) @ np.arange(outcomes)) > 1e-3
            for detector, outcomes in enumerate(system.outcome_shape)
        )

    def system_obstacle(self, system: System) -> str | None:
        if system.leakage == "own":
            return "knows only bright and dark ions, and no level with a signal of its own"
        return super().system_obstacle(system)

    def data_obstacle(self, references: References) -> str | None:
        dataset = references.dataset
        if dataset.signal == "iq":
            return "the data are IQ points"
        for run, readings in enumerate(dataset.readings):
            if (readings.values < 0).any() or (readings.values % 1).any():
                return f"{dataset.label(run)} has values that are negative or not whole"
        highest = np.max([readings.values.max(axis=0) for readings in dataset.readings], axis=0)
        if (highest < np.array(dataset.system.outcome_shape)).all():
            return "the data are bits"
        rough = (rough_brightness(*each) for each in _by_detector(references))
        if max(each.highest_count for each in rough) > MAX_PHOTON_COUNT:
            return "the values are too large to be photon counts"
        return None

    def expected_readings(self, references: References) -> list[FineResponse]:
        return [counter.expected_readings() for counter in _counters(references)]

    def build(self, references: References, edges: list[list[float]]) -> ResponseModel:
        pairs = zip(_counters(references), edges, strict=True)
        models = [counter.model(inner) for counter, inner in pairs]
        return ProductResponse(models) if len(models) > 1 else models[0]


# The bins and the model both need them.
_FITTED_COUNTERS: WeakKeyDictionary[References, list[Counter]] = WeakKeyDictionary()


def _counters(references: References) -> list[Counter]:
    if references not in _FITTED_COUNTERS:
        _FITTED_COUNTERS[references] = [Counter.of(*each) for each in _by_detector(references)]
    return _FITTED_COUNTERS[references]


def _by_detector(references: References) -> Iterator[tuple[Array, Columns]]:
    for detector in range(references.dataset.n_detectors):
        columns = [
            (
                np.concatenate([run.values[:, detector] for run in runs]),
                np.concatenate([run.weights for run in runs]),
            )
            for runs in references.readings
        ]
        yield references.seen_by(detector), columns
