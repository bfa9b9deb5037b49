"""Statistics of whether anything changed in the course of an experiment.

May import: `model`, the files of `inference`, and the steps up to `estimators`.
"""
