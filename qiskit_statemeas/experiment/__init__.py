"""The Qiskit Experiments plugin.

The experiment turns its arguments into a design and that into circuits, which `sending` takes to a
device. The analysis gets a Dataset from `reading` and gives rows. `ideal` computes target states.

May import: analysis, result, internals, model, inference, planning, report, simulation.
"""

from .analysis import JointTomographyAnalysis
from .reading.datasets import dataset_from_qiskit
from .tomography import JointTomography

__all__ = ["JointTomography", "JointTomographyAnalysis", "dataset_from_qiskit"]
