"""The Qiskit Experiments plugin: it makes and sends circuits, and `reading` takes the results.

May import: analysis, result, model, inference, planning, simulation.
"""

from .analysis import JointTomographyAnalysis
from .reading.datasets import dataset_from_qiskit
from .tomography import JointTomography

__all__ = ["JointTomography", "JointTomographyAnalysis", "dataset_from_qiskit"]
