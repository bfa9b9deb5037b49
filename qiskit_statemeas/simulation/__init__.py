"""Simulated fluorescence detection. The backend loads on first use: `photons` needs no Qiskit.

May import: model, internals.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .backend import FluorescenceBackend

__all__ = ["FluorescenceBackend"]


def __getattr__(name: str) -> Any:
    if name == "FluorescenceBackend":
        from .backend import FluorescenceBackend

        return FluorescenceBackend
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
