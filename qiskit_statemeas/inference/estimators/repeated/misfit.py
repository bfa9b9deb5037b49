"""Whether one gate explains all sequences: their scatter, and the long ones against the short."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtr

from ....model.arrays import Array
from .errors import GateErrors
from .fit import Stage

# Sequences count as short while they hold at most this share of what is known of a number.
# The longest two such are tried, since a gradual change may hide in either.
_SHORT_SHARE, _TRIED = 0.6, 2


@dataclass(frozen=True)
class Scatter:
    """Of some sequences about a fit. Those of different sequences add.

    Attributes:
        statistic: Pearson's.
        usual: Its mean under shot noise alone.
        variance: Its variance then.
        shots: Their number.
    """

    statistic: float = 0.0
    usual: float = 0.0
    variance: float = 0.0
    shots: float = 0.0

    def __add__(self, other: "Scatter") -> "Scatter":
        return Scatter(*np.add(list(vars(self).values()), list(vars(other).values())).tolist())

    @property
    def ratio(self) -> float:
        """The variance of the counts over that of shot noise: Birge's ratio, squared."""
        return self.statistic / self.usual if self.usual >= 1 else 1.0

    @property
    def p_value(self) -> float:
        """From a scaled chi-squared (Satterthwaite, Biometrics Bulletin 2, 110, 1946)."""
        if self.usual < 1:
            return 1.0
        scale = self.variance / (2 * self.usual)
        return float(chdtrc(self.usual / scale, self.statistic / scale))

    @property
    def misplaced(self) -> float:
        """About the share of the shots that lie in other bins than the fit's, beyond noise."""
        return float(np.sqrt(max(self.statistic - self.usual, 0) / max(self.shots, 1)) / 2)


@dataclass(frozen=True)
class Disagreement:
    """The number in `row` by the sequences up to `short_repeats`, less the same by all.

    `error` is the standard error of that difference.
    """

    row: int
    short_repeats: int
    difference: float
    error: float
    p_value: float


def scatters_of(stage: Stage) -> list[Scatter]:
    """With each statistic's own mean and variance, which in nearly empty bins are not usual."""
    found = []
    for tangent in stage.tangents:
        counts, shots = tangent.sequences.counts, tangent.sequences.shots
        means, variances = tangent.means.clip(0, shots), tangent.variances
        fitted = np.vdot(stage.covariance, tangent.information(means / variances**2))
        usual = max((means * (1 - means / shots) / variances).sum() - fitted, 0)
        # The variance over the mean is taken from independent Poisson counts.
        spread = ((2 * means**2 + means) / variances**2).sum() / (means / variances).sum().clip(
            1e-9
        )
        statistic = ((counts - tangent.means) ** 2 / variances).sum()
        found.append(Scatter(statistic, usual, spread * usual, shots.sum()))
    return found


def disagreements_of(
    stages: Sequence[Stage], errors: GateErrors, gradients: Array, rows: Sequence[int]
) -> list[Disagreement]:
    """For these rows of `errors`, the clearest first. The p-values allow for their number.

    The last stage is efficient, so its difference from an earlier one has the difference of their
    variances (Hausman, Econometrica 46, 1251, 1978). Scatter among the short sequences, as from
    imperfect pulses, is taken for noise.
    """
    values = errors.of(stages[-1].model.gate(np.array([stage.parameters for stage in stages])))
    # Short sequences that happen to show few errors would claim too small a variance.
    variances = stages[-1].variances_by_length(gradients[list(rows)])
    ratios: dict[int, float] = {}
    found = []
    for row, variance in zip(rows, variances.T, strict=True):
        for short in np.flatnonzero(variance * _SHORT_SHARE >= variance[-1])[-_TRIED:]:
            if short not in ratios:
                ratios[short] = max(sum(scatters_of(stages[short]), Scatter()).ratio, 1)
            difference = float(values[short, row] - values[-1, row])
            error = np.sqrt(ratios[short] * (variance[short] - variance[-1]))
            p_value = min(2 * _TRIED * len(rows) * float(ndtr(-abs(difference) / error)), 1)
            found.append(Disagreement(row, stages[short].longest, difference, error, p_value))
    found.sort(key=lambda each: each.p_value)
    return [each for at, each in enumerate(found) if each.row not in [f.row for f in found[:at]]]
