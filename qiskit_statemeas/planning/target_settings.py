"""The fewest kinds of setting that determine a target's fidelity and the observables."""

from collections.abc import Collection, Mapping
from math import pi

import numpy as np

from ..inference.problem.layout import Layout
from ..inference.sampling import stream
from ..model.arrays import Array
from ..model.design import Design, Setting
from ..model.errors import InputError, located
from ..model.imperfections import with_imperfections
from ..model.limits import MAX_DENSE_DIMENSION
from ..model.operators import (
    Matrix,
    Operator,
    PauliSum,
    Projector,
    PureState,
    Stabilizers,
    product_of,
    stabilizers_of,
)
from ..model.settings import Detectors, pauli_probes
from ..model.spaces import SpinSpace, choose_space
from .extra_rotations import Completer, as_tuples
from .pauli_groups import grouped, pauli_terms, unmeasured

N_DRAWN_STABILIZERS = 100
_MEASURES_OF_THE_PHASE = {"contrast", "phase", "phase_free_fidelity"}
_MEASURES_OF_THE_WHOLE_STATE = {"purity", "concurrence", "negativity"}


def target_probes(
    state: str,
    operators: Mapping[str, Operator],
    detectors: Detectors,
    seed: int = 0,
    measures: Collection[str] | None = (),
    leakage: str | None = None,
) -> list[Setting]:
    """Probes of `state` that determine its `operators`, named as `Design.operators` names them.

    A setting is repeated where it needs more shots than the others. `seed` fixes the draw of
    stabilisers, and `measures` and `leakage` are the options of the analysis.
    """
    if not operators and not measures:
        raise InputError(
            f'rotations="target" needs a target or an observable, but state {state!r} has none.'
        )
    qubits, measures = sum(map(len, detectors)), set(measures or ())
    whole_state = "target_overlap" in operators or bool(measures & _MEASURES_OF_THE_WHOLE_STATE)
    is_separate = len(detectors) == qubits
    settings: list[Setting] = []
    others: dict[str, Operator] = {}
    if whole_state and is_separate:
        settings = pauli_probes(state, qubits)
    else:
        for name, operator in operators.items():
            any_phase = name == "fidelity" and bool(measures & _MEASURES_OF_THE_PHASE)
            own = _closed_form(state, operator, is_separate, any_phase)
            if own is None:
                others[name] = operator
            else:
                known = [setting.rotate for setting in settings]
                settings += [setting for setting in own if setting.rotate not in known]

    if is_separate:
        settings += _for_separate_qubits(state, others, qubits, settings, seed)
    needs_search = not is_separate and (whole_state or others)
    if needs_search or leakage in ("0", "1"):
        settings = _completed(state, operators, detectors, settings, whole_state, leakage)
    return settings


def _closed_form(
    state: str, operator: Operator, is_separate: bool, any_phase: bool
) -> list[Setting] | None:
    """The probes of a product state or of two amplitudes; None for other operators."""
    if not isinstance(operator, PureState):
        return None
    is_pair = isinstance(operator, Projector) and len(operator.indices) == 2
    product = None if is_pair and any_phase else product_of(operator)
    if product is not None:
        zero, one = product.factors.T
        thetas = 2 * np.arctan2(np.abs(one), np.abs(zero))
        if is_separate:
            # A qubit in |1> is simply read as it is.
            thetas[np.abs(zero) < 1e-12] = 0
        return [_along(state, thetas, np.angle(one * zero.conj()))]
    if not is_pair:
        return None
    assert isinstance(operator, Projector)
    return _populations_and_parities(state, operator, is_separate, any_phase)


def _populations_and_parities(
    state: str, target: Projector, is_separate: bool, any_phase: bool
) -> list[Setting] | None:
    """For amplitudes on two strings that differ on m qubits, with the relative phase chi.

    The parities of those qubits at the azimuths (chi + k pi) / m, summed with alternating signs,
    give the coherence at the phase chi. With m + 1 azimuths they give it at every phase.
    """
    qubits = target.dimension.bit_length() - 1
    (first, first_amplitude), (second, second_amplitude) = sorted(target.table().items())
    ones = np.array([first >> qubit & 1 for qubit in range(qubits)])
    differs = np.array([(first ^ second) >> qubit & 1 for qubit in range(qubits)])
    if not is_separate and not differs.all():
        # A shared detector does not tell the parity of some of its qubits.
        return None
    # On shared detectors the first string is turned into all zeros, which no other string mimics.
    populations = _along(state, np.zeros(qubits) if is_separate else pi * ones, np.zeros(qubits))
    size = int(differs.sum())
    n_phases = size + 1 if any_phase else size
    offset = np.angle(second_amplitude / first_amplitude) % pi / size
    scan = [
        _along(state, pi / 2 * differs, (offset + pi * step / n_phases) * (1 - 2 * ones))
        for step in range(n_phases)
    ]
    # The populations count as much as the whole scan, and scatter about half as much.
    return [populations] * max(1, size // 2) + scan


def _along(state: str, thetas: Array, azimuths: Array) -> Setting:
    """The probe whose outcome 0 is, on each qubit, this direction of the Bloch sphere."""
    phis = np.where(np.sin(thetas) > 1e-12, azimuths - pi / 2, 0)
    (angles,) = as_tuples(np.column_stack([thetas, phis])[None].round(14))
    return Setting(state, rotate=angles)


def _for_separate_qubits(
    state: str, operators: dict[str, Operator], qubits: int, known: list[Setting], seed: int
) -> list[Setting]:
    """What these operators need beside the `known` probes."""
    is_small = 2**qubits <= MAX_DENSE_DIMENSION
    terms: list[str] = []
    drawn: list[Setting] = []
    for name, operator in operators.items():
        if isinstance(operator, PauliSum):
            terms += [label for label, weight in operator.terms.items() if weight]
        elif is_small:
            terms += pauli_terms(operator.matrix())
        else:
            with located(f"{name} of state {state!r}"):
                drawn = _drawn_probes(state, operator, seed, is_first=not drawn)
    rotations = Design(known, qubits=qubits).rotations if known else []
    settings = [Setting(state, basis=label) for label in grouped(unmeasured(terms, rotations))]

    # A symmetric state, such as W, can take far fewer settings that are the same on all qubits.
    symmetric = is_small and not known and len(settings) > qubits + 1
    if symmetric and all(SpinSpace(qubits).operator(own) is not None for own in operators.values()):
        collective = _completed(state, operators, [range(qubits)], [], False, None)
        settings = min(settings, collective, key=len)
    return settings + drawn


def _drawn_probes(state: str, operator: Operator, seed: int, is_first: bool) -> list[Setting]:
    group = None if isinstance(operator, Matrix | PauliSum) else stabilizers_of(operator)
    if group is None:
        raise InputError(
            "above 6 separately read qubits, settings can be built for two amplitudes, product "
            "states, stabiliser states and sums of Paulis, and this is none of them. Ask for a "
            "sum of Paulis, such as a witness, or measure up to 6 of the qubits."
        )
    if not is_first:
        raise InputError(
            "random stabilisers can be drawn for only one quantity of a state. Ask for the other "
            "in an experiment of its own, or for some of its stabilisers as a sum of Paulis."
        )
    return [Setting(state, drawn=label) for label in draw_stabilizers(group, seed)]


def draw_stabilizers(group: Stabilizers, seed: int) -> list[str]:
    """Signed labels, drawn uniformly and without replacement from all but the identity."""
    rng = stream(seed, "stabilizers")
    labels: dict[str, None] = {}
    while len(labels) < min(N_DRAWN_STABILIZERS, group.dimension - 1):
        chosen = rng.integers(2, size=group.qubits)
        if chosen.any():
            labels[group.product(chosen)] = None
    return list(labels)


def _completed(
    state: str,
    operators: Mapping[str, Operator],
    detectors: Detectors,
    settings: list[Setting],
    whole_state: bool,
    leakage: str | None,
) -> list[Setting]:
    """`settings`, and those that a search in the state space adds."""
    # The search needs a probe to start from.
    start = settings or [Setting(state, rotate=(0.0, 0.0))]
    asked = {f"{name} of {state}": operator for name, operator in operators.items()}
    design = Design(start, detectors=detectors, observables=asked)
    design = with_imperfections(design, None, leakage)
    space = choose_space(design, "auto")
    completer = Completer(design, Layout(design, space).probes[0])
    wanted = [np.asarray(space.operator(operator)) for operator in operators.values()]
    if leakage is not None:
        wanted.append(np.asarray(space.unleaked))
    operator = completer.standing_for(None if whole_state else wanted)
    extra = completer.fewest(operator).rotations
    if extra is None:
        raise InputError(
            f"no rotations were found that determine all that is asked of state {state!r} on "
            "these detectors. List `rotations` yourself; `plan` tells what they leave open."
        )
    added = [Setting(state, rotate=angles) for angles in extra]
    if not settings and added:
        alone = with_imperfections(Design(added, detectors=detectors), None, leakage)
        if Layout(alone, space).probes[0].span.determines(operator):
            return added
    return start + added
