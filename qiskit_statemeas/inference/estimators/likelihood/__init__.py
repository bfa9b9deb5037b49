"""Bounds, intervals, resamples and systematic errors.

May import: `model`, the files of `inference`, the steps before it, and `quantities`.
"""
