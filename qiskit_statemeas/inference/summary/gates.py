"""A fitted gate as reported: its matrices, and which elements are determined."""

import numpy as np

from ...model.arrays import Array
from ...model.spaces import ChoiSpace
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
        repeats=np.unique(probes.repeats).tolist(),
    )


def _determined_elements(space: ChoiSpace, span: Span) -> Array:
    """Those whose operator, of norm d, lies within the span."""
    d = space.dimension
    if span.basis is None:
        return np.ones((d**2, d**2), bool)
    chunks = np.array_split(span.basis, 1 + len(span.basis) // _ROWS_AT_ONCE)
    inside = sum((space.pauli_transfer(chunk) ** 2).sum(axis=0) for chunk in chunks)
    return np.asarray(inside / d**2 > 1 - span.tolerance**2)
