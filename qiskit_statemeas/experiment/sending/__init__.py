"""Circuits -> jobs: transpiling, schedule, routes, loads and submission, in that order.

`experiment` joins them, and `composite` does so for a parent experiment.

May import: internals, model, simulation, and the labels and reading of experiment.
"""
