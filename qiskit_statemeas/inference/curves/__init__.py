"""Curves through the answers of a scan: the `points`, their `fit`, and its `parameters`.

May import: `model`, the files of `inference`, and the steps up to `checks`.
"""

from .step import fit_curves

__all__ = ["fit_curves"]
