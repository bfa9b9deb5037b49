"""A curve through one quantity of a scan."""

from dataclasses import dataclass

from ...model.arrays import Array
from .quantities import Quantity


@dataclass(frozen=True, eq=False, kw_only=True)
class Curve:
    """A model fitted to one quantity against the scanned variable.

    Attributes:
        x: The values of `at`, rising.
        points: The quantity at each, as its state or gate reports it.
        parameters: The fitted ones, by name. One that the points do not determine is not
            ``identifiable`` and has the value NaN. Its interval may still have one finite end.
        p_value: The chance of so poor a fit if the model holds; None if no point is to spare.
        values: The numbers that were fitted: not cut to the quantity's range, and for a phase
            unwrapped. NaN for a point that was left out.
        errors: Their standard errors, with the part that they share.
        line: Rows of x and the model's value, for figures.
        state: The scanned state or gate.
        quantity: The name of the quantity.
        model: The name of the model, or of the function.
        floor: The floor, if it was given and not fitted.
        label: What `x` is, if that was given.
    """

    x: Array
    points: list[Quantity]
    parameters: dict[str, Quantity]
    p_value: float | None
    values: Array
    errors: Array
    line: Array
    state: str
    quantity: str
    model: str
    floor: float | None = None
    label: str | None = None
