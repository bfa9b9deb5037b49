"""Runs with their raw readings: the one form that every source of data ends in."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from .design import Design, Setting
from .errors import InputError, located, reject_unknown
from .readings import Readings, readings_from_counts, readings_from_histogram, readings_from_shots

# Whole numbers that are negative more often than this are signed readings, not photon counts.
_NEGATIVE_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Run(Setting):
    """Repeated shots of one preparation and one rotation.

    Give at most one of `rotate`, `rotate_deg` and `unitary`, and exactly one of `shots`,
    `histogram` and `counts`. A run is checked when it joins a :class:`Dataset`.

    Args:
        prepare: The name of an unknown state makes a probe. A bitstring (qubit 0 rightmost)
            makes a reference: the initial state with those qubits flipped. ``None`` is the
            initial state itself, and a vector or density matrix is any other known state.
        rotate: ``(theta, phi)`` of Qiskit's ``RGate`` in radians, on all qubits, or one pair
            per qubit, qubit 0 first.
        rotate_deg: The same in degrees.
        unitary: A matrix on the whole system, a 2 x 2 matrix for all qubits, or one per qubit.
        name: How messages and figures call the run.
        shots: A row per shot in the order taken, and a column per detector. IQ points are
            complex numbers, or pairs of columns I, Q.
        histogram: Rows of the detectors' values followed by the number of shots, or a dict
            from value (a tuple for several detectors) to number of shots.
        counts: A dict from bitstring to number of shots, as Qiskit gives it.
    """

    _: KW_ONLY
    shots: Any = None
    histogram: Any = None
    counts: Mapping[Any, Any] | None = None


class Dataset(Design):
    """Reference and probe runs on one system.

    Args:
        runs: The runs, in any order. A setting may repeat.
        qubits: The number of qubits.
        detectors: The qubits that each detector sees; by default one detector per qubit.
        signal: ``"scalar"`` for one number per detector (photon counts, voltages, bits) or
            ``"iq"`` for two. By default ``"iq"`` if any shots are complex. ``"voltage"``
            is ``"scalar"`` without the refusal of a few negative values among whole counts.
        povm: In place of `detectors`, the hidden measurement as (outcomes, d, d) matrices.
            Each column of the shots then counts as one detector.
        initial_state: The trusted state, pure or mixed; by default the first basis state.
        states: The target of each unknown state, or ``None``, by name. A target is a vector,
            a density matrix, or a dict of amplitudes by bitstring; amplitudes are normalised.
        observables: By name: Hermitian matrices, Pauli sums such as ``{"ZZ": 1}``, or
            ``{"projector": amplitudes}``.

    Raises:
        InputError: A run or an argument cannot be used.
    """

    def __init__(
        self,
        runs: Sequence[Run],
        *,
        qubits: int | None = None,
        detectors: Sequence[Sequence[int]] | None = None,
        signal: str | None = None,
        povm: Any = None,
        initial_state: Any = None,
        states: Mapping[str, Any] | None = None,
        observables: Mapping[str, Any] | None = None,
    ) -> None:
        self.runs = tuple(runs)
        super().__init__(
            self.runs,
            qubits=qubits,
            detectors=detectors,
            povm=povm,
            initial_state=initial_state,
            states=states,
            observables=observables,
        )
        if signal is not None:
            reject_unknown([signal], ("scalar", "voltage", "iq"), "signal")
        self.readings: list[Readings] = []
        for index, run in enumerate(self.runs):
            with located(self.label(index)):
                self.readings.append(self._read(run, signal))
                self._require_like_first(self.readings[-1])
        self.signal = "iq" if self.readings[0].is_iq else "scalar"
        self.n_detectors = self.readings[0].values.shape[1]
        if self.signal == "scalar" and signal != "voltage":
            self._refuse_negative_counts()

    def __repr__(self) -> str:
        shots = sum(readings.n_shots for readings in self.readings)
        return (
            f"<Dataset of {len(self.runs)} runs and {shots:,} shots, "
            f"dimension {self.dimension}, states {list(self.targets)}>"
        )

    def _refuse_negative_counts(self) -> None:
        """Among photon counts a negative value marks a lost shot, and must not pass for dark."""
        negative = [r.weights[(r.values < 0).any(axis=1)].sum() for r in self.readings]
        if not 0 < sum(negative) < _NEGATIVE_SHARE * sum(r.n_shots for r in self.readings):
            return
        if any((r.values % 1).any() for r in self.readings):
            return
        if all((abs(r.values) == 1).all() for r in self.readings):
            return
        run = next(index for index, shots in enumerate(negative) if shots)
        raise InputError(
            f"{self.label(run)}: found the negative count {self.readings[run].values.min():g}. "
            'Remove such shots or, if the values are digitised voltages, set signal = "voltage".'
        )

    def _read(self, run: Run, signal: str | None) -> Readings:
        keys = ("shots", "histogram", "counts")
        given = [key for key in keys if getattr(run, key, None) is not None]
        if len(given) != 1:
            raise InputError(
                "give exactly one of `shots`, `histogram` and `counts`, "
                f"got {' and '.join(given) or 'none'}."
            )
        if run.counts is not None:
            if signal == "iq":
                raise InputError('`counts` are bits, but signal is "iq".')
            return readings_from_counts(run.counts, self.system)
        n_detectors = len(self.system.outcome_shape) if self.system.has_detectors else None
        if run.shots is not None:
            return readings_from_shots(run.shots, n_detectors, signal)
        return readings_from_histogram(run.histogram, n_detectors, signal)

    def _require_like_first(self, readings: Readings) -> None:
        first = self.readings[0]
        if readings.is_iq != first.is_iq or readings.values.shape[1] != first.values.shape[1]:
            raise InputError(
                f"it has {readings.describe()}, but {self.label(0)} has {first.describe()}."
            )
