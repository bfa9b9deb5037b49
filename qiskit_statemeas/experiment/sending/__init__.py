"""Circuits -> jobs: transpiling, schedule, routes and submission, in that order.

May import: model, simulation, and the internals and labels of experiment.
"""
