"""What an experiment will tell, before any shots are taken.

May import: model, inference, report, simulation.
"""
