"""The checks of a gate that is fitted to several counts of repeats.

May import: the files of `checks`, and what they may import.
"""

from .sequences import check_sequences

__all__ = ["check_sequences"]
