"""Qiskit results -> Dataset: results, records, matching, runs and datasets, in that order.

May import: model, simulation, and the conversion, internals, labels and submission of experiment.
"""
