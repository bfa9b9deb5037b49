"""Recipes for Pauli operators and for product states."""

from functools import reduce

import numpy as np
from scipy.linalg import khatri_rao

from .....model.arrays import Array, little_endian_kron
from .....model.operators import PAULIS, PauliSum, ProductState
from .probes import AXES, AXIS_TOLERANCE, Part, Probes, Recipe, Recipes
from .statistics import Product

# A Pauli on this many qubits may be pieced together from settings along other axes.
_MAX_COMBINED_QUBITS = 6
# Settings that determine an operator only with this much more noise are taken not to.
MAX_NOISE = 100


def pauli_sum_recipes(probes: Probes, operator: PauliSum) -> Recipes:
    """A term that no setting measures can have any value."""
    measured, unknown = [], 0.0
    for label, coefficient in operator.terms.items():
        recipe = pauli_recipe(probes, label) or _combined_recipe(probes, label)
        if recipe is None:
            unknown += abs(coefficient)
        else:
            measured.append((coefficient, recipe))
    if not unknown:
        return Recipes.exactly(Recipe.sum(measured))
    return Recipes([Recipe.sum(measured, -unknown)], [Recipe.sum(measured, unknown)])


def pauli_recipe(probes: Probes, label: str) -> Recipe | None:
    """From all settings that measure each of its qubits along its letter; None without any."""
    qubits = np.flatnonzero([letter != "I" for letter in reversed(label)])
    if not len(qubits):
        return Recipe(1.0)
    letters = ["XYZ".index(letter) for letter in reversed(label) if letter != "I"]
    signs = probes.pauli_signs[:, qubits, letters]
    chosen = np.flatnonzero(signs.all(axis=1))
    if not len(chosen):
        return None
    return probes.pooled(chosen, lambda i: Product(qubits, np.zeros(len(qubits)), signs[i]))


def _combined_recipe(probes: Probes, label: str) -> Recipe | None:
    qubits = np.flatnonzero([letter != "I" for letter in reversed(label)])
    if len(qubits) > _MAX_COMBINED_QUBITS:
        return None
    everything = np.arange(len(probes.all))
    rows = reduce(khatri_rao, probes.axes[:, qubits].transpose(1, 2, 0))
    wanted = little_endian_kron(AXES[letter] for letter in label if letter != "I")
    weights = probes.least_noise(everything, rows, wanted, AXIS_TOLERANCE)
    is_exact = np.linalg.norm(rows @ weights - wanted) < AXIS_TOLERANCE
    if not is_exact or probes.noise(everything, weights) > MAX_NOISE:
        return None
    parity = Product.parity(qubits)
    pairs = zip(probes.all, weights, strict=True)
    return Recipe(parts=tuple(Part(probe, w, parity) for probe, w in pairs if abs(w) > 1e-12))


def product_recipes(probes: Probes, state: ProductState) -> Recipes:
    """A setting tests the qubits that it measures along their own states."""
    paulis = np.array([PAULIS[letter] for letter in "XYZ"])
    axes = np.einsum("qi,aij,qj->qa", state.factors.conj(), paulis, state.factors).real
    signs = probes.signs(np.arange(probes.qubits), axes)
    is_tested = signs != 0

    def test(wanted: Array) -> Recipe:
        qubits = np.flatnonzero(wanted)
        chosen = np.flatnonzero(is_tested[:, qubits].all(axis=1))
        return probes.pooled(chosen, lambda i: Product.projector(qubits, signs[i, qubits]))

    if is_tested.all(axis=1).any():
        return Recipes.exactly(test(np.ones(probes.qubits, bool)))
    covering, left = [], np.ones(probes.qubits, bool)
    while (gains := is_tested & left).any():
        most = gains[gains.sum(axis=1).argmax()]
        covering.append(test(most))
        left &= ~most
    tests = [test(subset) for subset in np.unique(is_tested, axis=0) if subset.any()]
    return Recipes.of_tests(tests, None if left.any() else covering)
