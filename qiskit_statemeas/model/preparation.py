"""Known states as they come out, for qubits that start flipped and pulses that are off.

A reference or a gate's input is made in three steps: each qubit of the initial state is flipped
with its chance in `flips`, a pi pulse makes each 1 of the label, and the run's input pulses follow.
A 2 in the label is a qubit that has surely leaked. `stretches` multiply each qubit's rotation
angles. By default both are the design's own.
"""

import numpy as np

from .arrays import Array, dagger, little_endian_kron
from .design import MAX_MATRIX_QUBITS, Design
from .errors import InputError
from .operators import Matrix, Projector
from .populations import LEAKED
from .rotations import Rotation, r_gate
from .systems import Qubits


def reference_populations(
    design: Design, flips: Array | None = None, stretches: Array | None = None
) -> Array:
    """(references, outcomes), in the order of the runs."""
    flips = design.excitation if flips is None else flips
    stretches = design.stretches if stretches is None else stretches
    rows, made = [], dict[object, Array]()
    for run in design.probes_of(None):
        key = _preparation_key(design, run), design.rotations[run]
        if key not in made:
            made[key] = _populations(design, run, flips, stretches)
        rows.append(made[key])
    return np.reshape(rows, (len(rows), design.system.n_outcomes))


def qubit_populations(
    design: Design, run: int, flips: Array | None = None, stretches: Array | None = None
) -> Array | None:
    """(qubits, 3) chances of 0, 1 and leaked in a reference; None unless they are independent."""
    levels, start = prepared_levels(design, run), _initial_bits(design)
    stretches = design.stretches if stretches is None else stretches
    rotation = stretched(design.rotations[run], stretches)
    if levels is None or start is None or rotation.factors is None:
        return None
    flips = design.excitation if flips is None else flips
    ones = start if flips is None else np.where(start, 1 - flips, flips)
    transitions = np.abs(rotation.factors @ _preparing_pulses(design, run, stretches)) ** 2
    chances = np.zeros((len(levels), 3))
    chances[:, :LEAKED] = np.einsum("qij,jq->qi", transitions, [1 - ones, ones])
    chances[levels == LEAKED] = 0, 0, 1
    return chances


def prepared_levels(design: Design, run: int) -> Array | None:
    """Each qubit's digit in a reference's label; None if it is a known state of its own."""
    prepare = design.settings[run].prepare
    if design.qubits is None or not isinstance(prepare, str | None):
        return None
    label = prepare or "0" * design.qubits
    return np.array([int(letter) if letter.isdecimal() else 0 for letter in reversed(label)])


def prepared_state(
    design: Design, run: int, flips: Array | None = None, stretches: Array | None = None
) -> Array:
    """The density matrix of a reference or of a gate's input, ahead of gate and rotation."""
    known, levels = design.known_states[run], prepared_levels(design, run)
    assert known is not None
    state = known.matrix()
    flips = design.excitation if flips is None else flips
    if levels is not None:
        flips = np.zeros(len(levels)) if flips is None else flips
        # The known state has had perfect pi pulses, which a certain flip undoes.
        for qubit, chance in enumerate(np.where(levels, 1 - flips, flips)):
            if chance:
                flipped = np.arange(design.dimension) ^ (1 << qubit)
                state = (1 - chance) * state + chance * state[np.ix_(flipped, flipped)]
    stretches = design.stretches if stretches is None else stretches
    unitary = little_endian_kron(_preparing_pulses(design, run, stretches))
    return unitary @ state @ dagger(unitary)


def gate_inputs(
    design: Design, flips: Array | None = None, stretches: Array | None = None
) -> dict[int, Array]:
    """The `prepared_state` of each run that applies a gate. Equal preparations share an array."""
    inputs, made = {}, dict[object, Array]()
    for run in np.flatnonzero(design.repeats).tolist():
        key = _preparation_key(design, run)
        if key not in made:
            made[key] = prepared_state(design, run, flips, stretches)
        inputs[run] = made[key]
    return inputs


def input_key(design: Design, run: int) -> bytes:
    """Equal for runs with the same input pulses, and empty without any."""
    return b"".join(np.asarray(pulse.angles).tobytes() for pulse in design.input_pulses[run])


def stretched(rotation: Rotation, stretches: Array | None) -> Rotation:
    """With each qubit's angle multiplied. One given as a unitary has no angle, and stays."""
    if rotation.angles is None or stretches is None:
        return rotation
    thetas, phis = rotation.angles.T
    return Rotation.from_angles(np.column_stack([thetas * stretches, phis]), len(stretches))


def flip_obstacle(design: Design, option: str) -> str | None:
    """Why `option`, which flips qubits of the initial state, has no meaning here; or None."""
    if obstacle := _size_obstacle(design, option):
        return obstacle
    for run, known in enumerate(design.known_states):
        if known is not None and prepared_levels(design, run) is None:
            return (
                f"{design.label(run)}: `{option}` flips qubits of the initial state, but this "
                "run prepares a known state of its own. Give it as a bitstring and a rotation."
            )
    return None


def pulse_obstacle(design: Design) -> str | None:
    """Why `pulse_area_error` has no meaning here, or None."""
    if obstacle := _size_obstacle(design, "pulse_area_error"):
        return obstacle
    for run, rotation in enumerate(design.rotations):
        if rotation.angles is None and not is_identity(rotation):
            return (
                f"{design.label(run)}: `pulse_area_error` scales a rotation's angle, but this "
                "one is given as a unitary, which has none. Give it as (theta, phi)."
            )
    return None


def is_too_large_to_follow(design: Design) -> bool:
    """Whether faults in the references would need a matrix of too many qubits."""
    return (design.qubits or 0) > MAX_MATRIX_QUBITS and _initial_bits(design) is None


def refuse(obstacle: str | None) -> None:
    """Raise the obstacle, if there is one."""
    if obstacle is not None:
        raise InputError(obstacle)


def is_identity(rotation: Rotation) -> bool:
    """Up to a phase."""
    matrices = np.asarray(rotation.full if rotation.factors is None else rotation.factors)
    return bool(np.allclose(matrices, matrices[..., :1, :1] * np.eye(matrices.shape[-1])))


def _preparation_key(design: Design, run: int) -> object:
    """Equal for runs of one design that are sure to prepare the same."""
    prepare = design.settings[run].prepare
    return prepare if isinstance(prepare, str | None) else id(prepare), design.input_pulses[run]


def _populations(design: Design, run: int, flips: Array | None, stretches: Array | None) -> Array:
    system, known, levels = design.system, design.known_states[run], prepared_levels(design, run)
    assert known is not None
    rotation = stretched(design.rotations[run], stretches)
    is_as_known = levels is None or (flips is None and stretches is None and LEAKED not in levels)
    if is_as_known and not design.input_pulses[run]:
        return system.populations(known, rotation)
    chances = qubit_populations(design, run, flips, stretches)
    if chances is not None and isinstance(system, Qubits):
        return system.product_populations(chances)
    return system.populations(Matrix(prepared_state(design, run, flips, stretches)), rotation)


def _preparing_pulses(design: Design, run: int, stretches: Array | None) -> Array:
    """(qubits, 2, 2): the pi pulses of the label, and then the input pulses."""
    levels = prepared_levels(design, run)
    angles = np.zeros((design.qubits or 0, 2))
    if levels is not None:
        angles[:, 0] = np.where(levels == 1, np.pi, 0.0) * (1 if stretches is None else stretches)
    factors = r_gate(angles)
    for pulse in design.input_pulses[run]:
        factors = stretched(pulse, stretches).factors @ factors
    return factors


def _initial_bits(design: Design) -> Array | None:
    """Each qubit's bit, if the initial state is a basis state."""
    initial, qubits = design.initial_state, range(design.qubits or 0)
    if initial is None:
        return np.zeros(len(qubits))
    if isinstance(initial, Projector) and len(initial.indices) == 1:
        return np.array([(int(initial.indices[0]) >> qubit) & 1 for qubit in qubits], dtype=float)
    return None


def _size_obstacle(design: Design, option: str) -> str | None:
    if design.qubits is None:
        return (
            f"`{option}` is for qubits, and this system is not made of them. Analyse again "
            "with another `initial_state` or other unitaries, and compare."
        )
    if is_too_large_to_follow(design):
        return f"above {MAX_MATRIX_QUBITS} qubits, `{option}` needs a bitstring as `initial_state`."
    return None
