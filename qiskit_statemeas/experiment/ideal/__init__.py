"""What a circuit does without errors: its unitary, or its state as a vector or in a short form.

May import: model.
"""

from .gates import ideal_gate, pulses_to
from .states import IdealState, ideal_state

__all__ = ["IdealState", "ideal_gate", "ideal_state", "pulses_to"]
