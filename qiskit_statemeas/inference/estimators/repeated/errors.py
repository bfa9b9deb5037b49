"""The reported numbers of a repeated gate, as functions of its parameters.

With t_i the eigenvalues of the target's transfer matrix, and g_i the gate's paired with them,

    error_per_gate = d / (d + 1) * (1 - Re sum_i conj(t_i) g_i / d^2).

It is the average gate infidelity (Nielsen, Phys. Lett. A 303, 249 (2002)) in the frame that suits
the gate best. Its incoherent part is what the core keeps against its own nearest unitary.
"""

import numpy as np
from scipy.linalg import expm
from scipy.optimize import linear_sum_assignment

from ....model.arrays import Array, dagger
from ....model.operators import Operator, pauli_matrices
from ...questions import OfRepeats, Pair
from ...questions.repeats import amplified_sums, repeat_names
from .form import GateForm, choi_matrices, transfer_matrix

# Each brings the nearest unitary nearer by a factor of about the infidelity.
_REFINEMENTS = 4

#: The first of the numbers.
TOTAL, INCOHERENT, COHERENT = range(3)


class GateErrors:
    """`of` gives all numbers at once: those with `names`, and then the transfer matrix's entries.

    Attributes:
        amplified: Rows of the sums of Paulis that commute with the target. Their angles add up.
        amplified_rows: Where those angles stand among the numbers.
    """

    def __init__(self, form: GateForm) -> None:
        self.form, self.names = form, repeat_names(form.unitary)
        self.amplified = np.array(list(amplified_sums(form.unitary).values()))
        self.amplified_rows = slice(len(self.names) - len(self.amplified), len(self.names))
        self.size = len(self.names) + form.target.size

    def weights(self, operator: Operator | Pair | OfRepeats) -> Array:
        """On the numbers, for one by name or for an operator on the Choi state."""
        if isinstance(operator, OfRepeats):
            return np.eye(1, self.size, self.names.index(operator.name))[0]
        d = self.form.dimension
        paulis, matrix = pauli_matrices(d.bit_length() - 1), operator.matrix().reshape([d] * 4)
        entries = np.einsum("abcd,jac,idb->ij", matrix, paulis, paulis, optimize=True).real / d**2
        return np.pad(entries.ravel(), (len(self.names), 0))

    def of(self, parameters: Array) -> Array:
        """(batch, the gate's parameters) -> (batch, numbers)."""
        form, size = self.form, self.form.dimension**2
        to_average = form.dimension / (form.dimension + 1)
        cores, gates = form.core(parameters), form.power(parameters)
        total = to_average * (1 - _paired_eigenvalues(cores, form.target) / size)
        core_angles, core_fidelity = nearest_unitary(cores @ form.target.T)
        incoherent = to_average * (1 - core_fidelity)
        angles, _ = nearest_unitary(gates @ form.target.T)
        amplified = core_angles @ np.linalg.pinv(self.amplified)
        entries = gates.reshape(len(gates), -1)
        return np.column_stack([total, incoherent, total - incoherent, angles, amplified, entries])

    def turn(self, amplified_angles: Array) -> Array:
        """The transfer matrix of exp(-i sum angle P / 2), over the sums P in `amplified`."""
        paulis = pauli_matrices(self.form.dimension.bit_length() - 1)[1:]
        generator = np.tensordot(amplified_angles @ self.amplified, paulis, 1)
        return transfer_matrix(expm(-0.5j * generator))

    def turned(self, parameters: Array, amplified_angles: Array) -> Array:
        """The parameters with these angles added."""
        core = self.turn(amplified_angles) @ self.form.core(parameters)
        return self.form.with_core(parameters, core)


def nearest_unitary(errors: Array) -> tuple[Array, Array]:
    """Of (batch, d^2, d^2) maps: the angles a of U = exp(-i sum a P / 2), and the fidelity to U.

    U has the highest process fidelity, <U|J|U> / d^2 with J the Choi matrix. Starting from the
    identity, it is replaced by the unitary part of J|U>, which never lowers that.
    """
    dimension = round(errors.shape[-1] ** 0.5)
    paulis, choi = pauli_matrices(dimension.bit_length() - 1), choi_matrices(errors)
    vectors = np.linalg.eigh(choi)[1][..., -1:]
    for _ in range(_REFINEMENTS):
        left, _, right = np.linalg.svd((choi @ vectors).reshape(-1, dimension, dimension))
        vectors = (left @ right).reshape(vectors.shape)
    fidelity = (dagger(vectors) @ choi @ vectors).real.ravel() / dimension**2
    unitaries = vectors.reshape(-1, dimension, dimension)
    phases = np.exp(-1j * np.angle(np.trace(unitaries, axis1=1, axis2=2)))
    values, axes = np.linalg.eig(unitaries * phases[:, None, None])
    generators = (axes * -2 * np.angle(values)[:, None, :]) @ np.linalg.inv(axes)
    return np.tensordot(generators, paulis[1:], ((1, 2), (2, 1))).real / dimension, fidelity


def _paired_eigenvalues(cores: Array, target: Array) -> Array:
    """Re sum_i conj(t_i) g_i for each core, in the pairing that makes it largest."""
    overlaps = (np.linalg.eigvals(cores)[..., None] * np.linalg.eigvals(target).conj()).real
    return np.array([each[linear_sum_assignment(each, maximize=True)].sum() for each in overlaps])
