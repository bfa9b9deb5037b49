"""The state that a circuit makes without errors, as a vector or, for many qubits, in a short form.

May import: model.
"""

from .states import IdealState, ideal_state

__all__ = ["IdealState", "ideal_state"]
