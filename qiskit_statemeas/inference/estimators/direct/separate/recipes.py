"""Which recipes an operator gets, and the range of its values."""

import numpy as np

from .....model.arrays import Array
from .....model.design import Design
from .....model.errors import InputError
from .....model.operators import (
    Matrix,
    Operator,
    PauliSum,
    Projector,
    PureState,
    product_of,
    stabilizers_of,
)
from ....findings import Range
from ....questions.linear import Pair
from ..draws import random_sample
from .amplitudes import table_recipes
from .paulis import pauli_sum_recipes, product_recipes
from .probes import Probes, Recipes
from .stabilizers import bounding_recipes, drawn_recipes, whole_group_recipes

# The work grows with the square of this. It holds a W state of 156 qubits.
MAX_AMPLITUDES = 160
_MAX_DIAGONALISED_QUBITS = 8


def recipes_for(probes: Probes, operator: Operator | Pair) -> Recipes:
    """The exact recipe if the settings allow one, and otherwise bounds.

    Raises:
        InputError: No settings would do for such an operator.
    """
    if isinstance(operator, PauliSum):
        return pauli_sum_recipes(probes, operator)
    if isinstance(operator, Pair):
        return table_recipes(probes, list(operator.indices), operator.entries)
    if isinstance(operator, Matrix):
        indices = np.flatnonzero(operator.entries.any(axis=0))
        _require_few(len(indices))
        if not len(indices):
            return pauli_sum_recipes(probes, PauliSum({}))
        return table_recipes(probes, indices.tolist(), operator.entries[np.ix_(indices, indices)])
    return _pure_state_recipes(probes, operator)


def determination(design: Design, state: str, operator: Operator | Pair) -> str:
    """Whether the settings leave the operator "determined", "bounded" or "unmeasured"."""
    no_qubit = np.zeros(design.qubits or 0, bool)
    recipes = recipes_for(Probes(design, state, np.ones(len(design.settings)), no_qubit), operator)
    if recipes.exact is not None:
        return "determined"
    return (
        "bounded" if any(recipe.parts for recipe in recipes.lower + recipes.upper) else "unmeasured"
    )


def spectrum_of(operator: Operator | Pair) -> Range:
    """For a Pauli sum on many qubits it is an outer bound: every term at its extreme."""
    if isinstance(operator, PureState):
        return 0.0, 1.0
    if isinstance(operator, PauliSum):
        values = _pauli_sum_extremes(operator)
    elif isinstance(operator, Pair):
        values = np.append(np.linalg.eigvalsh(operator.entries), 0)
    else:
        values = np.linalg.eigvalsh(operator.entries)
    digits = 11 - int(np.floor(np.log10(np.abs(values).max() or 1)))
    return round(float(values.min()), digits) + 0.0, round(float(values.max()), digits) + 0.0


def _pure_state_recipes(probes: Probes, state: PureState) -> Recipes:
    """The exact recipe that uses most shots, else random draws, else the tightest bounds."""
    product, stabilizers = product_of(state), stabilizers_of(state)
    found = None if product is None else product_recipes(probes, product)
    if found is not None and found.exact is not None:
        return found
    if stabilizers is not None and (whole := whole_group_recipes(probes, stabilizers)):
        return whole

    size = len(state.indices) if isinstance(state, Projector) else state.n_amplitudes
    if product is None and stabilizers is None:
        _require_few(size)
    if size <= MAX_AMPLITUDES:
        table = state if isinstance(state, Projector) else state.projector()
        entries = np.outer(table.amplitudes, table.amplitudes.conj())
        by_table = table_recipes(probes, table.indices.tolist(), entries)
        if by_table.exact is not None:
            return by_table
        has_lower_bound = any(recipe.parts for recipe in by_table.lower)
        if found is None and (stabilizers is None or (size == 2 and has_lower_bound)):
            found = by_table

    draws = random_sample(probes.design, probes.state, state)
    if draws is not None and (sampled := drawn_recipes(probes, draws)):
        return sampled
    if found is None:
        assert stabilizers is not None
        return bounding_recipes(probes, stabilizers)
    return found


def _require_few(basis_states: int) -> None:
    if basis_states > MAX_AMPLITUDES:
        raise InputError(
            f"it holds {basis_states:,} basis states. Without a density matrix the limit is "
            f"{MAX_AMPLITUDES}, unless it is a product state, a stabiliser state or a sum of "
            "Paulis. Ask for one of those, or measure at most 6 qubits."
        )


def _pauli_sum_extremes(operator: PauliSum) -> Array:
    columns = [column for column in zip(*operator.terms, strict=True) if set(column) != {"I"}]
    if 0 < len(columns) <= _MAX_DIAGONALISED_QUBITS:
        labels = map("".join, zip(*columns, strict=True))
        on_fewer = PauliSum(dict(zip(labels, operator.terms.values(), strict=True)))
        return np.linalg.eigvalsh(on_fewer.matrix())
    constant = sum(value for label, value in operator.terms.items() if not label.strip("I"))
    reach = sum(abs(value) for label, value in operator.terms.items() if label.strip("I"))
    return np.array([constant - reach, constant + reach])
