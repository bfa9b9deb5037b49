"""The Qiskit Experiments plugin."""

from .analysis import JointTomographyAnalysis
from .datasets import dataset_from_qiskit
from .tomography import JointTomography

__all__ = ["JointTomography", "JointTomographyAnalysis", "dataset_from_qiskit"]
