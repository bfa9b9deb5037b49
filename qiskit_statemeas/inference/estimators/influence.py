"""What each shot adds to an estimate (Hampel, J. Am. Stat. Assoc. 69, 383, 1974).

To first order, the error of any estimate is the sum of its shots' scores, less what they are
expected to be. Correlations between answers, and the effect of a flaw in the data, follow from it.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Array
from ..fit.steps import Fitted


@dataclass(frozen=True, eq=False)
class _ScoresOfBins(Mapping[int, Array]):
    """From each run's scores by bin and its rows' bins. Only one run's need be held at a time."""

    parts: dict[int, tuple[Array, Array]]

    def __getitem__(self, run: int) -> Array:
        scores, bins = self.parts[run]
        return np.asarray(scores[bins])

    def __iter__(self) -> Iterator[int]:
        return iter(self.parts)

    def __len__(self) -> int:
        return len(self.parts)


@dataclass(frozen=True, eq=False)
class Influence:
    """By run, the `scores` of one shot in each row of the readings, and the `shots` in each row.

    Only the references and the probes of the question's own unknowns are listed. Beside a joint
    fit, `by_bin` holds the same scores as (settings, bins).
    """

    scores: Mapping[int, Array]
    shots: Sequence[Array]
    by_bin: Array | None = None

    @classmethod
    def of_bins(cls, fitted: Fitted, unknowns: Iterable[int], scores: Array) -> "Influence":
        """From (settings, bins) scores, for a question about the unknowns with these indices."""
        settings, model = fitted.layout.setting_of_run, fitted.model
        is_listed = settings < len(model.references)
        for rows in (model.probe_slices[index] for index in unknowns):
            is_listed |= (rows.start <= settings) & (settings < rows.stop)
        runs = np.flatnonzero(is_listed).tolist()
        by_run = _ScoresOfBins(
            {run: (scores[settings[run]], fitted.bins.bins[run]) for run in runs}
        )
        return cls(by_run, fitted.bins.runs.weights, scores)

    def centred(self, run: int) -> Array:
        scores, shots = self.scores[run], self.shots[run]
        return np.asarray(scores - scores @ shots / max(shots.sum(), 1))

    def variances(self) -> dict[int, float]:
        """What each run adds to the variance of the estimate."""
        return {run: float(self.centred(run) ** 2 @ self.shots[run]) for run in self.scores}


def correlations(influences: Iterable[list[Influence]]) -> Array:
    """Between estimates, from the shots that the first influence of each shares with the others."""
    by_run: dict[int, dict[int, Array]] = defaultdict(dict)
    size = 0
    for size, of_estimate in enumerate(influences, 1):
        for influence in of_estimate[:1]:
            for run in influence.scores:
                scaled = influence.centred(run) * np.sqrt(influence.shots[run])
                by_run[run][size - 1] = scaled.astype(np.float32)
    products = np.zeros((size, size))
    for rows in by_run.values():
        table = np.array(list(rows.values()), dtype=float)
        products[np.ix_(list(rows), list(rows))] += table @ table.T
    errors = np.sqrt(products.diagonal())
    found = products / np.outer(errors, errors).clip(1e-300)
    np.fill_diagonal(found, 1)
    return found
