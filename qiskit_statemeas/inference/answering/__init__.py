"""Measures and combinations: quantities that are assembled from the answers to linear questions.

May import: `model`, the files of `inference`, the steps before it, and `summary`.
"""
