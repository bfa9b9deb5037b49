"""What is found of one unknown state."""

from dataclasses import dataclass

from ...model.arrays import Array
from .quantities import Quantity


@dataclass(frozen=True, eq=False, kw_only=True)
class Target:
    """The state that a fidelity refers to.

    Attributes:
        description: Such as "(|00> + |11>)/sqrt(2)"; short at any size.
        separable_limit: The highest fidelity of a state that is not entangled across all
            qubits: 1/2 for a GHZ target, and 1 for a product. None if it is not known.
    """

    description: str
    separable_limit: float | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Fringe:
    """The parity against the phase of the analysis pulse, corrected for the readout.

    Attributes:
        qubits: The qubits whose parity it is.
        scanned: Those among them whose phase is scanned.
        phases: Of the first scanned qubit, in radians. Runs at one phase make one point.
        parities: At each point.
        errors: Their standard errors from shot noise, without that of the references.
        curve: Rows of phase and fitted parity.
        curve_kind: "state" if the curve is the fitted state's, or "cosine" if it is a
            least-squares fit to the points.
        determined: Whether the settings fix the curve between the points.
    """

    qubits: list[int]
    scanned: list[int]
    phases: Array
    parities: Array
    errors: Array
    curve: Array
    curve_kind: str
    determined: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class Populations:
    """The populations without a rotation, corrected for the readout.

    Attributes:
        kind: "bitstrings", or "ones" if they are by the number of qubits in |1⟩.
        labels: Of each population. Of many qubits, only the target's bitstrings and "other".
        values: From the runs without a rotation.
        errors: Their standard errors.
        fitted: Those of the fitted state, in the total-spin space.
    """

    kind: str
    labels: list[str]
    values: Array | None
    errors: Array | None
    fitted: Array | None


@dataclass(frozen=True, eq=False, kw_only=True)
class StateEstimate:
    """One unknown state.

    Attributes:
        density_matrix: One of the states that fit best; None above six qubits.
        determined: Booleans (2, d, d): whether the settings determine the real and the
            imaginary part of each entry. None above five qubits in the total-spin space.
        spin_blocks: In the total-spin space, the state's block for each spin from n/2 down.
            Their traces sum to one, and row 0 of the first is |0...0>.
        quantities: ``fidelity``, the observables and the measures, by name.
        target: What ``fidelity`` refers to.
        fringe: The parity scan, if the settings hold one.
        populations: What the runs without a rotation show.
    """

    density_matrix: Array | None
    determined: Array | None
    spin_blocks: list[Array] | None
    quantities: dict[str, Quantity]
    target: Target | None = None
    fringe: Fringe | None = None
    populations: Populations | None = None
