"""The parity fringe: finding a phase scan among a state's runs, its points and its curve.

A qubit's phase is phi in the rotation (90°, phi), which measures along (-sin phi, cos phi, 0).
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Array
from ..findings import Fringe, StateEstimate
from .probes import AXIS_TOLERANCE, Probes, mean_and_error

_DECIMALS = 6
# So many phases are a scan whatever else was measured. Pauli settings have at most four.
_PHASES_OF_A_SCAN = 5
_MAX_DIRECTIONS = 8
_POINTS_PER_PERIOD = 32
_RANK_TOLERANCE = 0.05


@dataclass(frozen=True)
class _Scan:
    """Runs that measure `qubits` in the equator, at phases `offsets + directions * phase`."""

    qubits: list[int]
    directions: Array
    offsets: Array
    runs_by_phase: dict[float, list[int]]


def parity_fringe(
    probes: Probes, fitted: StateEstimate | None, bitstrings: list[str]
) -> Fringe | None:
    """The longest phase scan among `probes`, if they hold one.

    Args:
        probes: The state's runs.
        fitted: The state whose parity is the curve. Without one, a cosine is fitted to the points.
        bitstrings: Those of the target. Two of them set the cosine's frequency.
    """
    scan = max(_scans(probes), key=lambda scan: len(scan.runs_by_phase), default=None)
    if scan is None or not _is_deliberate(scan, probes):
        return None
    signs = [
        (-1.0) ** np.arange(len(group) + 1) if group[0] in scan.qubits else np.ones(len(group) + 1)
        for group in probes.detectors
    ]
    factors = probes.factors(signs)
    points = [mean_and_error(*probes.values(runs, factors)) for runs in scan.runs_by_phase.values()]
    phases = _unwrapped(np.array(list(scan.runs_by_phase)))
    order = np.argsort(phases)
    phases = phases[order]
    parities, errors = np.transpose(points)[:, order]

    scanned = [qubit for qubit, way in zip(scan.qubits, scan.directions, strict=True) if way]
    grid = _grid(phases, len(scanned))
    curve = None if fitted is None else _parity_of_state(fitted, scan, grid)
    kind = "cosine" if curve is None else "state"
    if curve is None:
        curve, determined = _fitted_cosine(phases, parities, _frequency(scan, bitstrings), grid)
    else:
        # The curve has one Fourier term more than there are scanned qubits, and half a turn
        # repeats it up to a sign.
        distinct = np.unique(np.exp(2j * phases).round(_DECIMALS - 2))
        determined = len(distinct) > len(scanned) or _is_determined(fitted)
    return Fringe(
        qubits=scan.qubits,
        scanned=scanned,
        phases=phases,
        parities=parities,
        errors=errors,
        curve=np.transpose([grid, curve]),
        curve_kind=kind,
        determined=determined,
    )


def _scans(probes: Probes) -> Iterator[_Scan]:
    """Every set of runs that differ in nothing but one phase."""
    by_qubits: dict[tuple[int, ...], dict[int, Array]] = defaultdict(dict)
    shared = [group for group in probes.detectors if len(group) > 1]
    for run, axes in probes.axes.items():
        level = np.abs(axes[:, 2]) < AXIS_TOLERANCE
        qubits = np.flatnonzero(level)
        splits_a_detector = any(level[group].any() != level[group].all() for group in shared)
        if len(qubits) and not splits_a_detector:
            by_qubits[tuple(qubits.tolist())][run] = np.arctan2(-axes[level, 0], axes[level, 1])
    for group, phases in by_qubits.items():
        for directions in _likely_directions(np.array(list(phases.values()))):
            yield from _scans_along(list(group), directions, phases)


def _likely_directions(phases: Array) -> list[Array]:
    """All qubits alike, and the commonest ways in which (runs, qubits) phases step together."""
    found: Counter[tuple[float, ...]] = Counter()
    for step in np.angle(np.exp(1j * np.diff(phases, axis=0))).round(_DECIMALS):
        moved = step[step != 0]
        if len(moved) and np.allclose(np.abs(moved), abs(moved[0]), atol=1e-4):
            found[tuple(np.sign(step * moved[0]))] += 1
    common = [np.array(directions) for directions, _ in found.most_common(_MAX_DIRECTIONS)]
    return [np.ones(phases.shape[1]), *common]


def _scans_along(qubits: list[int], directions: Array, phases: dict[int, Array]) -> list[_Scan]:
    leader = np.flatnonzero(directions)[0]
    scans: dict[bytes, _Scan] = {}
    for run, of_run in phases.items():
        offsets = of_run - directions * of_run[leader]
        key = (np.exp(1j * offsets).round(4) + 0.0).tobytes()
        scan = scans.setdefault(key, _Scan(qubits, directions, offsets, defaultdict(list)))
        phase = round(float(of_run[leader] + 1e-9) % (2 * np.pi), _DECIMALS)
        scan.runs_by_phase[phase].append(run)
    return list(scans.values())


def _is_deliberate(scan: _Scan, probes: Probes) -> bool:
    """Whether the scan is more than a few of the settings of a tomography that happen to align."""
    phases = len(scan.runs_by_phase)
    rotated = [axes for axes in probes.axes.values() if np.abs(axes[:, 2]).min() < AXIS_TOLERANCE]
    share = sum(map(len, scan.runs_by_phase.values())) / len(rotated)
    if phases >= _PHASES_OF_A_SCAN:
        return True
    return share >= 0.5 if phases >= 3 else phases == 2 and share == 1


def _unwrapped(phases: Array) -> Array:
    """Phases in [0, 2 pi), with those past a wide gap moved below zero to join the others."""
    rising = np.sort(phases)
    gaps = np.diff(rising)
    gap_at_zero = rising[0] + 2 * np.pi - rising[-1]
    if gaps.max() < 1.5 * gap_at_zero:
        return phases
    return np.where(phases > rising[gaps.argmax()], phases - 2 * np.pi, phases)


def _grid(phases: Array, frequency: int) -> Array:
    """Where to draw the curve: over the scan, and over at least one period."""
    step = np.median(np.diff(phases))
    width = np.clip(np.ptp(phases) + step, 2 * np.pi / frequency, 2 * np.pi)
    periods = max(frequency * width / (2 * np.pi), 3)
    return phases[0] + np.linspace(0, width, round(_POINTS_PER_PERIOD * periods) + 1)


def _parity_of_state(state: StateEstimate, scan: _Scan, grid: Array) -> Array | None:
    # With a = phi + pi/2, a qubit's observable takes |0> to exp(i a)|1> and |1> to exp(-i a)|0>.
    angles = scan.offsets + np.outer(grid, scan.directions) + np.pi / 2
    if state.density_matrix is not None:
        rows = np.arange(len(state.density_matrix))
        flipped = rows ^ sum(1 << qubit for qubit in scan.qubits)
        signs = 1 - 2 * (rows >> np.array(scan.qubits)[:, None] & 1)
        return (np.exp(1j * angles @ signs) @ state.density_matrix[rows, flipped]).real
    if state.spin_blocks is None:
        return None
    total = np.zeros(len(grid))
    for singlets, block in enumerate(state.spin_blocks):
        twice_m = np.arange(len(block) - 1, -len(block), -2)
        turns = np.exp(1j * np.outer(angles[:, 0], twice_m))
        total += (-1) ** singlets * (turns @ np.fliplr(block).diagonal()).real
    return total


def _is_determined(state: StateEstimate | None) -> bool:
    return state is not None and state.determined is not None and bool(state.determined.all())


def _frequency(scan: _Scan, bitstrings: list[str]) -> float:
    """How many times faster than the phase the parity swings."""
    if len(bitstrings) != 2:
        return float(np.abs(scan.directions).sum())
    first, second = (np.array([int(bit) for bit in reversed(each)]) for each in bitstrings)
    return float(abs((second - first)[scan.qubits] @ scan.directions))


def _fitted_cosine(
    phases: Array, parities: Array, frequency: float, grid: Array
) -> tuple[Array, bool]:
    """The least-squares cosine on `grid`, and whether the points fix both of its quadratures."""

    def terms(where: Array) -> Array:
        angles = frequency * where
        return np.transpose([np.cos(angles), np.sin(angles), np.ones(len(angles))])

    # An offset is fitted only where the points tell it from the swing.
    has_offset = len(phases) > 3 and np.linalg.cond(terms(phases)) < 1 / _RANK_TOLERANCE
    used = slice(3 if has_offset else 2)
    amplitudes, _, rank, _ = np.linalg.lstsq(terms(phases)[:, used], parities, _RANK_TOLERANCE)
    return terms(grid)[:, used] @ amplitudes, bool(rank >= 2 or frequency == 0)
