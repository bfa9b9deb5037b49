"""The fewest kinds of setting that determine a target's fidelity and the observables."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import combinations
from math import pi

import numpy as np

from ..inference.problem.layout import Layout
from ..inference.questions import MEASURES
from ..inference.sampling import stream
from ..model.arrays import Array
from ..model.design import Design, Setting
from ..model.errors import InputError, located
from ..model.imperfections import with_imperfections
from ..model.limits import MAX_DENSE_DIMENSION
from ..model.operators import (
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
from .extra_rotations import Completer, Wanted, as_tuples
from .pauli_groups import grouped, pauli_terms, unmeasured

N_DRAWN_STABILIZERS = 100
# Of a large table of amplitudes. A W state of n qubits takes n (n - 1) + 1.
_MAX_SETTINGS = 2000
_MEASURES_OF_THE_PHASE = {"contrast", "phase", "phase_free_fidelity"}
_MEASURES_OF_THE_WHOLE_STATE = {name for name, each in MEASURES.items() if each.needs == "state"}


def target_probes(
    state: str,
    operators: Mapping[str, Operator],
    detectors: Detectors,
    seed: int = 0,
    measures: Collection[str] | None = (),
    leakage: str | None = None,
    *,
    paulis_only: bool = False,
) -> list[Setting]:
    """Probes of `state` that determine its `operators`, named as `Design.operators` names them.

    A setting is repeated where it needs more shots than the others. `seed` fixes the draw of
    stabilisers, and `measures` and `leakage` are the options of the analysis. With `paulis_only`,
    a GHZ state gets stabilisers in place of a scan of the phase.
    """
    qubits, measures = sum(map(len, detectors)), set(measures or ())
    whole_state = "target_overlap" in operators or bool(measures & _MEASURES_OF_THE_WHOLE_STATE)
    if not operators and not whole_state:
        raise InputError(
            f'rotations="target" needs a target or an observable, but state {state!r} has none.'
        )
    is_separate = len(detectors) == qubits
    if paulis_only and not is_separate:
        raise InputError("Pauli settings need a detector for each qubit.")
    settings: list[Setting] = []
    others: dict[str, Operator] = {}
    if whole_state and is_separate:
        settings = pauli_probes(state, qubits)
    else:
        for name, operator in operators.items():
            any_phase = name == "fidelity" and bool(measures & _MEASURES_OF_THE_PHASE)
            if paulis_only and not (isinstance(operator, PureState) and product_of(operator)):
                found = _populations_and_stabilizers(state, operator, seed, any_phase, settings)
            else:
                found = _closed_form(state, operator, is_separate, any_phase)
            if found is None:
                others[name] = operator
            else:
                known = [(setting.rotate, setting.drawn) for setting in settings]
                settings += [each for each in found if (each.rotate, each.drawn) not in known]

    if is_separate:
        settings += _for_separate_qubits(state, others, qubits, settings, seed, paulis_only)
    needs_search = not is_separate and (whole_state or others)
    if needs_search or leakage in ("0", "1"):
        operators = {**operators, **_behind_measures(operators.get("fidelity"), measures)}
        settings = _completed(state, operators, detectors, settings, whole_state, leakage)
    # A multiple of the identity needs no setting, but a state must have one.
    return settings or [Setting(state)]


def _behind_measures(target: Operator | None, measures: set[str]) -> dict[str, Operator]:
    """Projectors that give the measures of a target of two amplitudes."""
    if not isinstance(target, Projector) or len(target.indices) != 2:
        return {}
    vectors: list[list[complex]] = (
        [[1, 0], [0, 1]] if measures - _MEASURES_OF_THE_WHOLE_STATE else []
    )
    if measures & _MEASURES_OF_THE_PHASE:
        vectors += [[1, 1], [1, 1j]]
    return {
        f"part {number} of the measures": replace(
            target, amplitudes=vector / np.linalg.norm(vector)
        )
        for number, vector in enumerate(np.array(vectors, dtype=complex), start=1)
    }


def _closed_form(
    state: str, operator: Operator, is_separate: bool, any_phase: bool
) -> list[Setting] | None:
    """The probes of a product state or of few amplitudes; None for other operators."""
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
    if not isinstance(operator, Projector):
        return None
    if not is_pair and (not is_separate or operator.dimension <= MAX_DENSE_DIMENSION):
        return None
    if not is_pair and stabilizers_of(operator) is not None:
        return None
    return _populations_and_parities(state, operator, is_separate, any_phase)


def _populations_and_parities(
    state: str, target: Projector, is_separate: bool, any_phase: bool
) -> list[Setting] | None:
    """No rotation, and a scan for each pair of the target's strings; None if they are too many.

    Say that a pair differs on m qubits and has the relative phase chi. The parities of those
    qubits at the azimuths (chi + k pi) / m, summed with alternating signs, give its coherence at
    the phase chi. With m + 1 azimuths they give it at every phase.
    """
    qubits, table = target.dimension.bit_length() - 1, target.table()
    bits = {index: np.array([index >> qubit & 1 for qubit in range(qubits)]) for index in table}
    scans: list[Setting] = []
    for first, second in combinations(sorted(table), 2):
        differs = bits[first] != bits[second]
        size = int(differs.sum())
        # A shared detector does not tell the parity of only some of its qubits.
        if (not is_separate and size < qubits) or len(scans) + size > _MAX_SETTINGS:
            return None
        n_phases = size + 1 if any_phase else size
        offset = np.angle(table[second] / table[first]) % pi / size
        for azimuth in offset + pi * np.arange(n_phases) / n_phases:
            scans.append(_along(state, pi / 2 * differs, azimuth * (1 - 2 * bits[first])))
    # On shared detectors the first string is turned into all zeros, which no other string mimics.
    thetas = np.zeros(qubits) if is_separate else pi * bits[min(table)]
    # The populations of a pair count as much as its whole scan, and scatter about half as much.
    repeats = max(1, size // 2) if len(table) == 2 else 1
    return [_along(state, thetas, np.zeros(qubits))] * repeats + scans


def _populations_and_stabilizers(
    state: str, target: Operator, seed: int, any_phase: bool, known: list[Setting]
) -> list[Setting] | None:
    """For a large stabiliser state of two amplitudes; None for other operators.

    Half of its stabilisers hold only Z, and are all read without a rotation. So only the other
    half is drawn.
    """
    if any_phase:
        raise InputError(
            'the measures of the phase need a scan, as rotations="target" gives on a backend that '
            "is not limited to Clifford gates."
        )
    group = stabilizers_of(target) if isinstance(target, PureState) else None
    if group is None or group.n_amplitudes != 2 or group.dimension <= MAX_DENSE_DIMENSION:
        return None
    if any(setting.drawn for setting in known):
        return None
    drawn = [Setting(state, drawn=label) for label in draw_stabilizers(group, seed, turned=True)]
    # The populations count as much as all draws, and scatter about half as much.
    return [Setting(state, rotate=(0.0, 0.0))] * (len(drawn) // 2) + drawn


def _along(state: str, thetas: Array, azimuths: Array) -> Setting:
    """The probe whose outcome 0 is, on each qubit, this direction of the Bloch sphere."""
    phis = np.where(np.sin(thetas) > 1e-12, azimuths - pi / 2, 0)
    pairs = np.column_stack([thetas, phis]).round(14)
    # A simulator of Clifford gates takes a quarter turn only if it is one to the last digit.
    quarters = pi / 2 * (pairs / (pi / 2)).round()
    pairs = np.where(abs(pairs - quarters) < 1e-12, quarters, pairs)
    # An exact 1.05 would be taken for a rounded pi/3, and the next float is not.
    is_short = (pairs == pairs.round(9)) & (pairs != 0)
    (angles,) = as_tuples(np.where(is_short, np.nextafter(pairs, np.inf), pairs)[None])
    return Setting(state, rotate=angles)


def _for_separate_qubits(
    state: str,
    operators: dict[str, Operator],
    qubits: int,
    known: list[Setting],
    seed: int,
    paulis_only: bool,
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
                is_first = not any(setting.drawn for setting in known + drawn)
                drawn = _drawn_probes(state, operator, seed, is_first)
    rotations = Design(known, qubits=qubits).rotations if known else []
    settings = [Setting(state, basis=label) for label in grouped(unmeasured(terms, rotations))]

    # A symmetric state, such as W, can take far fewer settings that are the same on all qubits.
    symmetric = is_small and not paulis_only and not known and len(settings) > qubits + 1
    if symmetric and all(
        SpinSpace(qubits).operator(operator) is not None for operator in operators.values()
    ):
        collective = _completed(state, operators, [range(qubits)], [], False, None)
        settings = min(settings, collective, key=len)
    return settings + drawn


def _drawn_probes(state: str, operator: Operator, seed: int, is_first: bool) -> list[Setting]:
    group = stabilizers_of(operator) if isinstance(operator, PureState) else None
    if group is None:
        raise InputError(
            "above 6 separately read qubits, settings can be built for product states, stabiliser "
            f"states, sums of Paulis, and few amplitudes that take up to {_MAX_SETTINGS:,} "
            "settings. Ask for a sum of Paulis, such as a witness, or measure up to 6 qubits."
        )
    if not is_first:
        raise InputError(
            "random stabilisers can be drawn for only one quantity of a state. Ask for the other "
            "in an experiment of its own, or for some of its stabilisers as a sum of Paulis."
        )
    return [Setting(state, drawn=label) for label in draw_stabilizers(group, seed)]


def draw_stabilizers(group: Stabilizers, seed: int, turned: bool = False) -> list[str]:
    """Signed labels, drawn uniformly and without replacement from all but the identity.

    If `turned`, only from those that hold an X or a Y.
    """
    rng = stream(seed, "stabilizers")
    labels: dict[str, None] = {}
    left_out = group.dimension // group.n_amplitudes if turned else 1
    while len(labels) < min(N_DRAWN_STABILIZERS, group.dimension - left_out):
        label = group.product(rng.integers(2, size=group.qubits))
        if set(label) & set("XY" if turned else "XYZ"):
            labels[label] = None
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
    design = with_imperfections(design, 0.0, leakage)
    needs_dense = whole_state and design.dimension <= MAX_DENSE_DIMENSION
    space = choose_space(design, "dense" if needs_dense else "auto")
    completer = Completer(design, Layout(design, space).state_probes(state))
    needed = [np.asarray(space.operator(operator)) for operator in operators.values()]
    if leakage is not None:
        needed.append(np.asarray(space.unleaked))
    if whole_state:
        # No span short of the whole holds a random operator.
        needed.append(stream(0, "any operator").normal(size=space.n_coordinates))
    wanted = Wanted(needed)
    extra = completer.fewest(wanted).rotations
    if extra is None:
        raise InputError(
            f"no rotations were found that determine all that is asked of state {state!r} on "
            "these detectors. List `rotations` yourself; `plan` tells what they leave open."
        )
    added = [Setting(state, rotate=angles) for angles in extra]
    if not settings and added:
        alone = with_imperfections(Design(added, detectors=detectors), 0.0, leakage)
        if wanted.lies_in(Layout(alone, space).probes[0].span):
            return added
    return start + added
