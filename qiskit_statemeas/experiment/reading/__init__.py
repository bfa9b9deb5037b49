"""Qiskit results -> Dataset: results, records, matching, provenance, runs, datasets.

May import: internals, model, simulation, and the files of experiment that make no circuits.
"""
