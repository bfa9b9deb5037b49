"""Circuits -> jobs: transpiling, schedule, routes and submission, in that order.

`experiment` joins them, and `composite` does so for a parent experiment.

May import: model, simulation, and the internals, labels and reading of experiment.
"""
