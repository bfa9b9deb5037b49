"""The first steps without a state: each detector is binned and calibrated by itself."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .....model.arrays import Array
from .....model.dataset import Dataset
from .....model.responses.known import require_a_column_per_bin
from ....binning.detectors import BinnedRuns
from ....binning.independent import bin_separately
from ....options import Options
from .calibration import Calibration, References, known_spins
from .probes import Probe, Probes


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibrated:
    """`calibration` is None for a known response. `settings` are equal for runs that repeat."""

    dataset: Dataset
    options: Options
    references: References
    binned: BinnedRuns
    calibration: Calibration | None
    probes: dict[str, Probes]
    settings: Array
    shots: Array

    @cached_property
    def detector_of(self) -> Array:
        """Of each qubit."""
        return np.argsort(self.references.qubits)

    @cached_property
    def responses(self) -> list[Array]:
        """Each detector's (2, bins) response, learned or known."""
        if self.calibration is not None:
            pairs = zip(self.calibration.responses(), self.binned.shape, strict=True)
            return [matrix[:, :n_bins] for matrix, n_bins in pairs]
        assert self.options.response_family is not None
        matrices = self.options.response_family.detector_matrices(self.dataset.system) or []
        require_a_column_per_bin(matrices, self.binned.shape)
        return matrices

    @cached_property
    def spins(self) -> Array:
        """(detectors, bins): what each reading counts as."""
        return (
            known_spins(self.responses)[0] if self.calibration is None else self.calibration.spins
        )

    @cached_property
    def thresholded(self) -> Array:
        """The same if the readout is taken as perfect."""
        if self.calibration is None:
            return known_spins(self.responses)[1]
        return self.calibration.thresholded

    @cached_property
    def reference_counts(self) -> Array:
        """(distinct references, detectors, bins)."""
        return _pooled(self.references, self.binned)

    def untilted(self, spins: Array, probe: Probe) -> Array:
        """An axis that a wrong pulse area tilts by d sees only cos d of the spin that was meant."""
        if self.dataset.stretches is None:
            return spins
        runs = list(probe.runs)
        angles = [self.dataset.rotations[run].angles for run in runs]
        thetas = [np.zeros(len(spins)) if pulses is None else pulses[:, 0] for pulses in angles]
        cosines = np.cos(np.multiply(thetas, self.dataset.stretches - 1))
        gains = np.average(cosines, axis=0, weights=self.shots[runs])
        return np.asarray(spins / gains[self.references.qubits, None])

    def shot_values(self, run: int, factors: list[Array]) -> tuple[Array, Array]:
        """For each row of a run, a value and its number of shots.

        The mean value is that of the product over detectors of `factors[detector][outcome]`.
        """
        zero, one = np.transpose(factors)[..., None]
        tables = (zero + one) / 2 + (zero - one) / 2 * self.spins
        values = np.ones(len(self.binned.bins[run]))
        for table, bins in zip(tables, np.ascontiguousarray(self.binned.bins[run].T), strict=True):
            values *= table.take(bins)
        return values, self.binned.weights[run]


def calibrate(dataset: Dataset, options: Options) -> Calibrated:
    """Bin the readings of a checked design, and learn from the references what each bin means."""
    references = References(dataset)
    binned = bin_separately(dataset, references.runs, references.populations(), options)
    shots = np.array([weights.sum() for weights in binned.weights])
    calibration, blind = None, np.zeros(dataset.n_detectors, bool)
    if options.needs_references:
        calibration = Calibration(references, _pooled(references, binned), binned.shape)
        blind[references.qubits] = calibration.blind
    probes = {state: Probes(dataset, state, shots, blind) for state in dataset.targets}

    repeats = [
        *references.repeats,
        *(probe.runs for of_state in probes.values() for probe in of_state.all),
    ]
    settings = np.empty(len(shots), dtype=int)
    for setting, runs in enumerate(repeats):
        settings[list(runs)] = setting
    return Calibrated(
        dataset=dataset,
        options=options,
        references=references,
        binned=binned,
        calibration=calibration,
        probes=probes,
        settings=settings,
        shots=shots,
    )


def _pooled(references: References, binned: BinnedRuns) -> Array:
    return np.array([binned.marginals[runs].sum(axis=0) for runs in references.repeats])
