"""Runs with their raw readings: the one form that every source of data ends in."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from .design import Design, Setting
from .errors import InputError, located, reject_unknown
from .readings import Readings, readings_from_counts, readings_from_histogram, readings_from_shots
from .readings.markers import refuse_markers, refuse_negative_counts
from .readings.tables import readings_from_bitstrings, whole_if_nearly


@dataclass(frozen=True)
class Note:
    """What was noticed while the data were read. The result gives it as a warning."""

    code: str
    message: str
    state: str | None = None


@dataclass(frozen=True, eq=False)
class Run(Setting):
    """Repeated shots of one preparation and one rotation.

    Give at most one of `basis`, `rotate`, `rotate_deg` and `unitary`, and exactly one of
    `shots`, `histogram` and `counts`. A run is checked when it joins a :class:`Dataset`.

    Args:
        prepare: The name of an unknown state makes a probe. A bitstring (qubit 0 rightmost)
            makes a reference: the initial state with those qubits flipped. ``None`` is the
            initial state itself, and a vector or density matrix is any other known state.
            With `gate` or ``repeats=0`` it must be known, and its label may also hold
            ``+``, ``-``, ``r`` and ``l``, the eigenstates of X and Y.
        basis: A Pauli label such as ``"XZ"``, qubit 0 rightmost, or one letter for all qubits.
            Outcome 0 is the +1 eigenvalue.
        rotate: ``(theta, phi)`` of Qiskit's ``RGate`` in radians, on all qubits, or one pair
            per qubit, qubit 0 first. An angle may be text such as ``"pi/2"``, and a rounded
            multiple of pi such as 1.571 is taken as the exact one.
        rotate_deg: The same in degrees.
        unitary: A matrix on the whole system, a 2 x 2 matrix for all qubits, or one per qubit.
        drawn: If the setting was drawn at random from the target's stabilisers, that stabiliser,
            such as ``"-XIZ"``. It implies its basis.
        name: How messages and figures call the run.
        gate: The name of an unknown gate, which acts between the input and the rotation.
        before: A rotation of `prepare` ahead of the gate, written as `rotate` is.
        before_deg: The same in degrees.
        repeats: How often the gate is applied. With 0 the run is a reference.
        at: The value of a scanned variable. The probes of ``"bell"`` at 3 are the state
            ``"bell@3"``, with the target of ``"bell"`` unless it has its own. So it is for gates.
        shots: A row per shot in the order taken, and a column per detector. IQ points are
            complex numbers, or pairs of columns I, Q. Or a bitstring per shot.
        histogram: Rows of the detectors' values followed by the number of shots, or a dict
            from value (a tuple for several detectors) to number of shots.
        counts: A dict from bitstring to number of shots, as Qiskit gives it, or a vector of
            2^n numbers by the bitstring's value.
        total: The number of shots, if `counts` or `histogram` holds their probabilities.
        block: The `shots` come in blocks of this many that share something random, such as one
            pattern of a twirl. The interval then takes the blocks, not the shots, as independent.
            Unequal blocks are a list of their sizes.
    """

    _: KW_ONLY
    shots: Any = None
    histogram: Any = None
    counts: Any = None
    total: int | None = None
    block: int | Sequence[int] | None = None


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
        notes: What a reader of files or of Qiskit results noticed. Each becomes a warning.
        gates: The target of each unknown gate, or ``None``, by name. A target is a unitary matrix,
            a standard gate's name in Qiskit such as ``"cz"``, a gate, a circuit or an ``Operator``.

    Raises:
        InputError: A run or an argument cannot be used.
    """

    notes: tuple[Note, ...] = ()
    #: The share of the shots that met a manifest's thresholds, if it has any.
    share_kept: float | None = None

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
        notes: Sequence[Note] = (),
        gates: Mapping[str, Any] | None = None,
    ) -> None:
        self.runs = tuple(runs)
        self.notes = tuple(notes)
        super().__init__(
            self.runs,
            qubits=qubits,
            detectors=detectors,
            povm=povm,
            initial_state=initial_state,
            states=states,
            observables=observables,
            gates=gates,
        )
        if signal is not None:
            reject_unknown([signal], ("scalar", "voltage", "iq"), "signal")
        self.readings: list[Readings] = []
        for index, run in enumerate(self.runs):
            with located(self.label(index)):
                self.readings.append(self._read(run, signal).in_blocks(run.block))
                self._require_like_first(self.readings[-1])
        self.signal = "iq" if self.readings[0].is_iq else "scalar"
        self.n_detectors = self.readings[0].values.shape[1]
        self.readings = whole_if_nearly(self.readings)
        refuse_markers(self.readings, self.label)
        if rounded := [at for at, readings in enumerate(self.readings) if readings.is_rounded]:
            others = f" and {len(rounded) - 1} more" if rounded[1:] else ""
            message = (
                f"In {self.label(rounded[0])}{others}, the probabilities are rounded too far to "
                "tell the counts, and the interval omits that error. Give more digits, or counts."
            )
            self.notes += (Note("doubtful-data", message),)
        if self.signal == "scalar" and signal != "voltage":
            refuse_negative_counts(self.readings, self.label)

    @property
    def reads_third_level(self) -> bool:
        """Whether any counts have a key such as "02", from a detector that tells leakage apart."""
        return any(readings.has_third_level for readings in self.readings)

    def response_as_read(self, response: Any) -> Any:
        """The option `response` as it applies to these readings, which twirling changes."""
        return response

    def __repr__(self) -> str:
        shots = sum(readings.n_shots for readings in self.readings)
        gates = f", gates {list(self.gates)}" if self.gates else ""
        return (
            f"<Dataset of {len(self.runs)} runs and {shots:,} shots, "
            f"dimension {self.dimension}, states {list(self.targets)}{gates}>"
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
            return readings_from_counts(run.counts, self.system, run.total)
        n_detectors = len(self.system.outcome_shape) if self.system.has_detectors else None
        if run.histogram is not None:
            return readings_from_histogram(run.histogram, n_detectors, signal, run.total)
        if run.total is not None:
            raise InputError(
                "`total` is for probabilities in `counts` or `histogram`, not `shots`."
            )
        if signal != "iq" and _is_list_of_text(run.shots):
            return readings_from_bitstrings(run.shots, self.system)
        return readings_from_shots(run.shots, n_detectors, signal)

    def _require_like_first(self, readings: Readings) -> None:
        first = self.readings[0]
        if readings.is_iq != first.is_iq or readings.values.shape[1] != first.values.shape[1]:
            raise InputError(
                f"it has {readings.describe()}, but {self.label(0)} has {first.describe()}."
            )


def _is_list_of_text(shots: Any) -> bool:
    is_list = isinstance(shots, list | tuple) or (isinstance(shots, np.ndarray) and shots.ndim == 1)
    return is_list and len(shots) > 0 and all(isinstance(shot, str) for shot in shots)
