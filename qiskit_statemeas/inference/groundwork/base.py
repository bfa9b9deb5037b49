"""What the later steps need of the groundwork, whatever the size of the system."""

from abc import ABC, abstractmethod

from ...model.dataset import Dataset
from ...model.design import Design
from ...model.responses import ResponseFamily
from ..answering import Answers, Respondent
from ..binning.detectors import BinnedRuns
from ..checks import Evidence
from ..options import Options
from ..problem.layout import Layout
from ..summary.probes import ShotValues


class Groundwork(ABC):
    """Of a dataset whose imperfections are declared.

    Attributes:
        respondent: The estimators, ready for questions.
        family: The response model.
        binned: The runs in their bins.
        shot_values: Undoes the readout, unless the findings' joint response can.
    """

    respondent: Respondent
    family: ResponseFamily
    binned: BinnedRuns
    shot_values: ShotValues | None = None

    @abstractmethod
    def __init__(self, dataset: Dataset, options: Options, layout: Layout | None = None) -> None:
        """Datasets of one design can share the `layout` that `check` gave."""

    @classmethod
    @abstractmethod
    def check(cls, design: Design, options: Options, gives_bits: bool = False) -> Layout | None:
        """Raise an InputError if no data could make this design analysable with these options."""

    def resample(self, answers: Answers) -> Answers:
        """With the paper's bootstrap beside each answer, if there is a fit to resample."""
        return answers

    @abstractmethod
    def evidence(self, answers: Answers) -> Evidence:
        """For the checks, with the findings so far."""
