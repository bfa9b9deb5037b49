"""The Qiskit Experiments plugin.

The experiment turns its arguments into a design and that into circuits, which `sending` takes to a
device. The analysis gets a Dataset from `reading` and gives rows. `ideal` computes targets, and
`gates` holds the experiments on gates.

May import: analysis, result, surveys, internals, model, inference, planning, report, simulation.
"""

from .analysis import JointTomographyAnalysis
from .gates.device import DeviceTomography
from .gates.process import JointProcessTomography
from .reading.datasets import dataset_from_qiskit
from .tomography import JointTomography

__all__ = [
    "DeviceTomography",
    "JointProcessTomography",
    "JointTomography",
    "JointTomographyAnalysis",
    "dataset_from_qiskit",
]
