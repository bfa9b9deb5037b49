"""The values of the option `measures`, a file each.

May import: `model`, `findings` and the files of `questions`.
"""

from .base import Measure
from .concurrence import Concurrence
from .contrast import Contrast
from .negativity import Negativity
from .phase import Phase
from .phase_free_fidelity import PhaseFreeFidelity
from .population import Population
from .purity import Purity

MEASURES: dict[str, type[Measure]] = {
    "population": Population,
    "contrast": Contrast,
    "phase": Phase,
    "phase_free_fidelity": PhaseFreeFidelity,
    "purity": Purity,
    "concurrence": Concurrence,
    "negativity": Negativity,
}
