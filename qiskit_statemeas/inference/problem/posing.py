"""The first step: a dataset, with the models that it will be fitted by."""

from dataclasses import dataclass

from ...model.dataset import Dataset
from ...model.responses import References, ResponseFamily, choose_family
from ..options import Options
from .design_check import check_bins, checked_layout
from .layout import Layout


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """A checked dataset with its distinct settings and its response model."""

    dataset: Dataset
    options: Options
    layout: Layout
    references: References
    family: ResponseFamily
    family_reason: str


def pose(dataset: Dataset, options: Options, layout: Layout | None = None) -> Problem:
    """Check the design and choose the models. Datasets of one design can share its `layout`."""
    layout = layout or checked_layout(dataset, options)
    readings = [
        [dataset.readings[run] for run in layout.runs_of(setting)]
        for setting in range(len(layout.references))
    ]
    references = References(dataset, layout.references, readings)
    family, reason = choose_family(options.response_family, references)
    check_bins(dataset.system, dataset.n_detectors, options)
    return Problem(
        dataset=dataset,
        options=options,
        layout=layout,
        references=references,
        family=family,
        family_reason=reason,
    )
