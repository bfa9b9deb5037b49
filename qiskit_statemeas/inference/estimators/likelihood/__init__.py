"""Answers from the joint fit: bounds, profile-likelihood intervals, and the paper's bootstrap.

May import: `model`, the files of `inference` and of `estimators`, and the steps before it.
"""
