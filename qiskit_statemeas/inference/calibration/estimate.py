"""One fitted error of one detector's qubits."""

from typing import NamedTuple

from scipy.special import chdtrc

from ..findings import Quantity, Range

# A misfit this unlikely is taken for real, and widens the errors.
_MISFIT_LEVEL = 0.05


class Estimate(NamedTuple):
    value: float
    interval: Range
    standard_error: float

    def quantity(self, spectrum: Range) -> Quantity:
        low, high = (min(max(end, spectrum[0]), spectrum[1]) for end in self.interval)
        return Quantity(
            value=self.value,
            bounds=(self.value, self.value),
            identifiable=True,
            interval=(low, high),
            spectrum=spectrum,
            standard_error=self.standard_error,
            status="sound",
        )


def dispersion(chi_squared: float, degrees: int) -> float:
    """The factor on a variance that a clear misfit calls for (Wedderburn, Biometrika 61, 439)."""
    is_clear = degrees > 0 and chdtrc(degrees, chi_squared) < _MISFIT_LEVEL
    return chi_squared / degrees if is_clear else 1.0
