"""A fitted gate as reported: its matrices, and which elements are determined."""

import numpy as np

from ...model.arrays import Array, dagger
from ...model.spaces import ChoiSpace
from ..estimators.repeated.estimate import RepeatedEstimate
from ..findings import GateEstimate
from ..fit.steps import Fitted
from ..problem.span import Span

_ROWS_AT_ONCE = 256


def gate_estimate(fitted: Fitted, name: str, inverted: tuple[Array, Array] | None) -> GateEstimate:
    """So far without its quantities. `inverted` is the direct transfer matrix and its errors."""
    design, probes = fitted.dataset, fitted.layout.gate_probes(name)
    space, point = probes.space, fitted.point_of(name)
    determined = _determined_elements(space, probes.span_through(fitted.response))
    direct, errors = np.where(determined, inverted or np.full((2, 1, 1), np.nan), np.nan)
    return GateEstimate(
        quantities={},
        angles={},
        choi=space.choi_matrix(point),
        ptm=space.pauli_transfer(point),
        ptm_direct=direct,
        ptm_errors=errors,
        determined=determined,
        target=design.gates[name],
        qubits=design.qubits or 0,
        repeats=[1],
    )


def repeated_gate_estimate(fitted: Fitted, name: str, estimate: RepeatedEstimate) -> GateEstimate:
    """The fit of all counts is not held positive, so `choi` loses its negative eigenvalues."""
    design, errors = fitted.dataset, estimate.errors
    shape, units = errors.form.target.shape, np.eye(errors.size)[len(errors.names) :]
    determined = np.reshape([estimate.determines(unit) for unit in units], shape)
    transfer = (units @ estimate.values).reshape(shape)
    sigmas = np.reshape([estimate.standard_error(unit) for unit in units], shape)

    space = ChoiSpace.for_system(design.system)
    of_coordinates = space.pauli_transfer(np.eye(space.n_coordinates))
    (state,) = space.blocks(np.tensordot(of_coordinates, transfer, 2) / len(transfer))
    values, vectors = np.linalg.eigh(state)
    point = space.normalised(space.coordinates([vectors * values.clip(0) @ dagger(vectors)]))
    return GateEstimate(
        quantities={},
        angles={},
        choi=space.choi_matrix(point),
        ptm=space.pauli_transfer(point),
        ptm_direct=np.where(determined, transfer, np.nan),
        ptm_errors=np.where(determined, sigmas, np.nan),
        determined=determined,
        target=design.gates[name],
        qubits=design.qubits or 0,
        repeats=design.repeated_gates()[name],
    )


def _determined_elements(space: ChoiSpace, span: Span) -> Array:
    """Those whose operator, of norm d, lies within the span."""
    d = space.dimension
    if span.basis is None:
        return np.ones((d**2, d**2), bool)
    chunks = np.array_split(span.basis, 1 + len(span.basis) // _ROWS_AT_ONCE)
    inside = sum((space.pauli_transfer(chunk) ** 2).sum(axis=0) for chunk in chunks)
    return np.asarray(inside / d**2 > 1 - span.tolerance**2)
