"""Everything an analysis finds, as frozen records. Field names are the keys of the JSON.

Stored results name this module, so every record stays importable from here.

May import: `model`.
"""

from .copies import DeviceMap, Scatter, SurveyFindings
from .curves import Curve
from .fit import BootstrapSummary, FitSummary, RunSummary
from .gates import GateEstimate
from .quantities import Quantity, Range, worst_status
from .readout import BinningSummary, DetectorErrors, PlaneBins, RawHistogram, ResponseEstimate
from .states import Fringe, Populations, StateEstimate, Target
from .whole import Assumption, Caveat, Findings, Provenance, quantities_by_unknown

__all__ = [
    "Assumption",
    "BinningSummary",
    "BootstrapSummary",
    "Caveat",
    "Curve",
    "DetectorErrors",
    "DeviceMap",
    "Findings",
    "FitSummary",
    "Fringe",
    "GateEstimate",
    "PlaneBins",
    "Populations",
    "Provenance",
    "Quantity",
    "Range",
    "RawHistogram",
    "ResponseEstimate",
    "RunSummary",
    "Scatter",
    "StateEstimate",
    "SurveyFindings",
    "Target",
    "quantities_by_unknown",
    "worst_status",
]
