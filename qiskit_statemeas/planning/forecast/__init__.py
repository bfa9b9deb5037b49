"""The width of intervals, found by analysing simulated experiments as real ones would be.

May import: model, inference, report, simulation, and `expected` of planning.
"""
