"""For more separately read qubits than a density matrix can hold: each detector by itself."""

from ...model.dataset import Dataset
from ...model.design import Design
from ...model.responses import FAMILIES
from ..answering import Answers, Respondent
from ..binning.crosstalk import find_crosstalk
from ..checks import Evidence
from ..checks.changes.pieces import Pieces
from ..checks.changes.steadiness import drift_in_detectors
from ..estimators.direct.separate.design_check import (
    check_separate_design,
    check_something_is_measured,
)
from ..estimators.direct.separate.estimator import SeparateEstimator
from ..estimators.direct.separate.readout import calibrate
from ..faults import FaultBox
from ..options import Options
from ..problem.layout import Layout
from ..summary.separate import summarise_separate
from .base import Groundwork


class SeparateReadout(Groundwork):
    """Its cost is linear in shots and in qubits."""

    def __init__(self, dataset: Dataset, options: Options, layout: Layout | None = None) -> None:
        check_separate_design(dataset, options)
        self._estimator = SeparateEstimator(calibrate(dataset, options))
        box = FaultBox(dataset, options)
        self.respondent = Respondent([self._estimator], box, options.confidence_level)
        self.family = options.response_family or FAMILIES["independent"]
        self.binned, self.shot_values = (
            self._estimator.data.binned,
            self._estimator.data.shot_values,
        )

    @classmethod
    def check(cls, design: Design, options: Options, gives_bits: bool = False) -> None:
        check_separate_design(design, options)
        check_something_is_measured(design)

    def evidence(self, answers: Answers) -> Evidence:
        data = self._estimator.data
        runs, populations = data.references.runs, data.references.populations()
        pieces = Pieces(data.binned, data.settings, runs)
        return Evidence(
            findings=summarise_separate(data, self.family),
            dataset=data.dataset,
            answers=answers,
            pieces=pieces,
            drift=drift_in_detectors(pieces, runs, populations),
            crosstalk=find_crosstalk(data.binned, runs, populations),
            separate=self._estimator,
        )
