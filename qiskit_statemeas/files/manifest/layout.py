"""What the top of a manifest says about the columns and bitstrings in its files."""

from dataclasses import dataclass, replace

import numpy as np

from ...model.arrays import Array
from ...model.systems import System, make_system
from .copies import Copy

BIT_ORDERS = ("qubit_0_last", "qubit_0_first")


@dataclass(frozen=True)
class Apparatus:
    """`signal` and `bit_order` are None unless the manifest states them."""

    system: System
    signal: str | None
    bit_order: str | None
    #: The names of the unknown states.
    states: tuple[str, ...] = ()
    #: The copy that is read, if it has columns of its own.
    copy: Copy | None = None

    def of_all_copies(self, bits: int) -> "Apparatus":
        """For bitstrings that hold every copy, and are at least this long."""
        assert self.copy is not None
        qubits = max(bits, max(self.copy.numbers, default=0) + 1)
        return replace(self, system=make_system(qubits, None, None), copy=None)

    @property
    def n_detectors(self) -> int | None:
        """None for a custom POVM, where any number of columns will do."""
        return None if self.system.detectors is None else len(self.system.detectors)

    @property
    def qubit_0_first(self) -> bool:
        return self.bit_order == "qubit_0_first"

    def columns_needed(self, values: Array, kind: str) -> int | None:
        """How many columns a table of `shots` or a `histogram` must have."""
        return None if self.n_detectors is None else self._columns(self.n_detectors, values, kind)

    def fits(self, values: Array, kind: str) -> bool:
        if self.copy:
            return values.ndim > 1
        found = values.shape[1] if values.ndim == 2 else 1
        needed = self.columns_needed(values, kind)
        return found >= self._columns(1, values, kind) if needed is None else found == needed

    def _columns(self, detectors: int, values: Array, kind: str) -> int:
        per_detector = 2 if self.signal == "iq" and not np.iscomplexobj(values) else 1
        return detectors * per_detector + (1 if kind == "histogram" else 0)
