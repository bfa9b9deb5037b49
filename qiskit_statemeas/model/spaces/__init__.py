"""Spaces of states and of gates: positive blocks, their constraints, and their populations.

May import: the files of `model`, and `systems`.
"""

from ..design import Design
from ..errors import InputError
from ..limits import require_dense_fits
from .base import PopulationMap, Space, StateSpace
from .choi import ChoiSpace
from .dense import DenseSpace
from .leaky import LeakySpace
from .spin import SpinSpace

__all__ = [
    "SPACES",
    "ChoiSpace",
    "DenseSpace",
    "LeakySpace",
    "PopulationMap",
    "Space",
    "StateSpace",
    "choose_space",
]

SPACES: dict[str, type[StateSpace]] = {space.name: space for space in (DenseSpace, SpinSpace)}


def choose_space(design: Design, asked: str) -> StateSpace:
    """The states' space. "auto" takes the total-spin space wherever it is exact."""
    space, reason = SPACES.get(asked), f'state_space is "{asked}"'
    if space is None:
        obstacle = SpinSpace.obstacle(design)
        space = DenseSpace if obstacle or design.qubits == 1 else SpinSpace
        reason = obstacle or reason
    elif obstacle := space.obstacle(design):
        raise InputError(f'state_space = "{asked}" cannot be used: {obstacle}.')
    if design.system.leakage is not None:
        return LeakySpace.for_design(design)
    if space is DenseSpace:
        require_dense_fits(design.dimension, reason)
    return space.for_design(design)
