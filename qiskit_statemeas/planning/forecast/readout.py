"""The readout that a plan expects, and shots drawn through it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from math import prod
from typing import Any

import numpy as np

from ...inference.options import Options
from ...inference.problem.design_check import fits_a_state
from ...inference.sampling import draw_counts, stream
from ...model.arrays import Array, finite_array, little_endian_kron
from ...model.design import Design
from ...model.errors import InputError
from ...model.systems import Qubits
from ...simulation.photons import draw_photon_counts, pumping_rate

_MAX_DESCRIBED = 6
_MAX_MEAN_COUNT = 1e5
_PUMPED_SHOTS = 200_000
# Up to this many joint values a run is drawn as a histogram, whatever its number of shots.
_MAX_JOINT_VALUES = 200_000
_MAX_HISTOGRAM_SHOTS = 10**8
_MAX_SINGLE_READINGS = 3_000_000


@dataclass(frozen=True, eq=False)
class Readout:
    """The chance of each value, as independent (outcomes, values) `tables`, detector 0 first.

    `shape` is the number of values of each detector; one table may cover several detectors.
    If the values are `binned` already, the analysis must keep each as a bin of its own.
    """

    description: str
    tables: list[Array]
    shape: tuple[int, ...]
    binned: bool = False

    def distinctions(self) -> Array:
        """A square response that tells the same outcomes apart, however many values there are.

        It is the chance of guessing each outcome from a value, by Bayes' rule.
        """
        return little_endian_kron(
            table @ (table / table.sum(axis=0).clip(1e-300)).T for table in self.tables
        )

    def max_shots(self, n_runs: int) -> int:
        """The most shots a run that are worth simulating."""
        if prod(self.shape) <= _MAX_JOINT_VALUES:
            return _MAX_HISTOGRAM_SHOTS
        return max(1000, _MAX_SINGLE_READINGS // (n_runs * len(self.shape)))

    def draw(self, populations: Array, shots: int, rng: np.random.Generator) -> dict[str, Array]:
        """The data of a `Run` whose hidden outcomes have these probabilities."""
        if prod(self.shape) <= _MAX_JOINT_VALUES:
            joint = populations
            for table in reversed(self.tables):
                joint = joint.reshape(len(table), -1).T @ table
            counts = draw_counts(rng, np.array([shots]), joint.reshape(1, -1), 1).ravel()
            seen = np.flatnonzero(counts)
            values = np.unravel_index(seen, self.shape, order="F")
            return {"histogram": np.column_stack([*values, counts[seen]])}
        outcomes = rng.choice(len(populations), shots, p=populations / populations.sum())
        digits = np.unravel_index(outcomes, [len(table) for table in self.tables], order="F")
        columns = np.empty((shots, len(self.tables)))
        for column, table, digit in zip(columns.T, self.tables, digits, strict=True):
            for outcome, row in enumerate(table):
                column[digit == outcome] = rng.choice(len(row), (digit == outcome).sum(), p=row)
        return {"shots": columns}

    def read_each(self, bits: Array, rng: np.random.Generator) -> Array:
        """The values that detectors of one qubit each give for these (shots, detectors) bits."""
        values = np.empty(bits.shape[::-1], np.int8 if max(self.shape) < 128 else np.int32)
        for column, is_one, table in zip(
            values, np.ascontiguousarray(bits.T), self.tables, strict=True
        ):
            ends, luck = table.cumsum(axis=1)[:, :-1], rng.random(len(column))
            if table.shape[1] == 2:
                column[:] = luck >= np.where(is_one, ends[1], ends[0])
            else:
                column[is_one] = ends[1].searchsorted(luck[is_one], "right")
                column[~is_one] = ends[0].searchsorted(luck[~is_one], "right")
        return np.ascontiguousarray(values.T)


def photon_readout(
    design: Design, mean_counts: Any, bright_state: Any, pumping: dict[str, Any]
) -> Readout:
    """Poissonian counters. `pumping` holds the two rates of `draw_photon_counts`."""
    shape = design.system.outcome_shape
    counts_ions = design.system.has_detectors and design.system.leakage != "own"
    nested = np.iterable(mean_counts) and all(np.iterable(row) for row in mean_counts)
    rows = [
        finite_array(row, "`mean_counts`") for row in (mean_counts if nested else [mean_counts])
    ]
    means = rows if nested else rows * len(shape)
    if [row.shape for row in means] != [(size,) for size in shape]:
        meaning = "0, 1, ... bright ions" if counts_ions else "each outcome"
        sizes = f"{shape[0]}" if len(set(shape)) == 1 else " and ".join(map(str, shape))
        if design.system.leakage == "own":
            meaning += f" of a detector, such as {', '.join(design.system.outcome_labels()[0])}"
        raise InputError(
            f"`mean_counts` must give the mean count for {meaning}, which takes {sizes} numbers "
            f"for each of {len(shape)} detector(s) or for all, got {mean_counts!r:.200}."
        )
    if not all(row.min() >= 0 and row.max() <= _MAX_MEAN_COUNT for row in means):
        raise InputError(f"`mean_counts` must be from 0 to {_MAX_MEAN_COUNT:g}, got {mean_counts}.")
    if np.ndim(bright_state) or bright_state not in (0, 1):
        raise InputError(f"`bright_state` must be 0 or 1, got {bright_state!r}.")
    rates = {name: pumping_rate(rate, name) for name, rate in pumping.items()}
    if not counts_ions and any(rates.values()):
        raise InputError(
            'pumping is for ions that are bright or dark, so not for a `povm` or leakage = "own".'
        )
    # Outcomes count the ions in |1>, and the means those that are bright.
    step = 1 if bright_state or not counts_ions else -1
    by_means = {row: _photon_table(np.array(row), rates) for row in set(map(tuple, means))}
    tables = [by_means[tuple(row)][::step] for row in means]
    words = _described(list(dict.fromkeys(map(tuple, rows))))
    if any(rates.values()):
        words += f", pumping {_listed(list(rates.values()))}"
    return Readout(f"mean counts {words}", tables, tuple(table.shape[1] for table in tables))


def bit_readout(design: Design, bit_errors: Any) -> Readout:
    """Qubits that are misread independently. A detector gives its number of ones."""
    system = design.system
    if not isinstance(system, Qubits):
        raise InputError("`bit_errors` is for qubits on `detectors`. Give `readout_matrix`.")
    if system.leakage == "own":
        raise InputError(
            'with leakage = "own" a qubit has three readings, which `bit_errors` cannot describe. '
            "Give `readout_matrix` or `mean_counts`."
        )
    errors = finite_array(bit_errors, "`bit_errors`")
    if errors.shape not in ((), (2,), (system.qubits, 2)) or not (abs(errors - 0.5) <= 0.5).all():
        raise InputError(
            "`bit_errors` must be a probability, the pair of those of misreading 0 and 1, or "
            f"one pair for each of the {system.qubits} qubits, got {bit_errors!r:.200}."
        )
    errors = np.broadcast_to(errors, (system.qubits, 2))
    tables = []
    for group in system.detectors:
        if np.ptp(errors[list(group)], axis=0).any():
            raise InputError(f"the qubits {list(group)} share a detector, and so their errors.")
        up, down = errors[group[0]]
        rows = np.array([[1 - up, up], [down, 1 - down]])
        states = np.tri(len(group) + 1, len(group), -1, dtype=int)
        tables.append(np.array([reduce(np.convolve, rows[bits]) for bits in states]))
    words = _described(list(errors if np.ptp(errors, axis=0).any() else errors[:1]))
    return Readout(f"bit errors {words}", tables, design.system.outcome_shape, binned=True)


def matrix_readout(design: Design, matrix: Any, options: Options) -> Readout:
    """A response whose columns are the bins: of all detectors together, or of each alike."""
    try:
        checked = Options.from_mapping({"response": matrix})
        family = checked.response_family
        if family and family.detector_bins and (tables := family.detector_matrices(design.system)):
            words = "a response matrix for each detector"
            return Readout(words, tables, tuple(family.detector_bins), binned=True)
        table = np.array(checked.response, dtype=float)
    except ValueError as error:
        cause = str(error) if isinstance(error, InputError) else "`response` must be a matrix."
        raise InputError(cause.replace("`response`", "`readout_matrix`")) from None
    outcome_shape = design.system.outcome_shape
    if len(outcome_shape) > 1 and set(outcome_shape) == {len(table)}:
        words = f"a {len(table)} x {table.shape[1]} response matrix for each detector"
        n_detectors = len(outcome_shape)
        return Readout(words, [table] * n_detectors, table.shape[1:] * n_detectors, binned=True)
    if len(table) != design.system.n_outcomes or not fits_a_state(design):
        outcomes = f"{design.system.n_outcomes} outcomes"
        if not fits_a_state(design):
            outcomes = "2 outcomes of a detector. At this size it is that of each detector"
        raise InputError(f"`readout_matrix` has {len(table)} rows, but there are {outcomes}.")
    n_bins, n_detectors = table.shape[1], len(design.system.outcome_shape)
    shape = (round(n_bins ** (1 / n_detectors)),) * n_detectors
    if options.edges is not None:
        shape = tuple(len(edges) + 1 for edges in options.edges)
    elif isinstance(options.bins, list):
        shape = tuple(options.bins)
    elif n_bins == design.system.n_outcomes:
        shape = design.system.outcome_shape
    if prod(shape) != n_bins:
        raise InputError(
            f"the {n_bins} columns of `readout_matrix` are not {' x '.join(map(str, shape))} "
            "bins. Give `bins` as a list with the number of each detector's."
        )
    return Readout(f"a {len(table)} x {n_bins} response matrix", [table], shape, binned=True)


def perfect_readout(design: Design) -> Readout:
    """Each detector gives its hidden outcome."""
    shape = design.system.outcome_shape
    return Readout("ideal", [np.eye(size) for size in shape], shape, binned=True)


def known_readout(design: Design, options: Options) -> Readout | None:
    """That of the option `response`, if it needs no references."""
    if options.response_family is None or options.needs_references:
        return None
    if isinstance(options.response, str) and not fits_a_state(design):
        return perfect_readout(design)
    matrix: Any = options.response
    if isinstance(matrix, str):
        matrix = options.response_family.known_matrix(design.system)
    return matrix_readout(design, matrix, options)


def _photon_table(means: Array, rates: dict[str, float]) -> Array:
    """(bright ions, count)."""
    from scipy.stats import poisson

    values = np.arange(int(means.max() + 8 * np.sqrt(means.max()) + 10))
    table = poisson.pmf(values, means[:, None])
    if any(rates.values()):
        rng = stream(0, "pumping")
        for bright, row in enumerate(table):
            ions = np.tile(np.arange(len(means) - 1) < bright, (_PUMPED_SHOTS, 1))
            counts = draw_photon_counts(ions, means, rng, **rates)
            row[:] = np.bincount(counts.clip(0, values[-1]), minlength=len(values))
    return table / table.sum(axis=1, keepdims=True)


def _described(rows: list[Any]) -> str:
    """Each detector's numbers or, of many, their ranges."""
    if len(rows) <= _MAX_DESCRIBED or len(set(map(len, rows))) > 1:
        return "; ".join(map(_listed, rows))
    ranges = zip(np.min(rows, axis=0), np.max(rows, axis=0), strict=True)
    return ", ".join(f"{low:.4g} to {high:.4g}" for low, high in ranges)


def _listed(numbers: Sequence[float] | Array) -> str:
    return ", ".join(f"{number:.4g}" for number in numbers)
