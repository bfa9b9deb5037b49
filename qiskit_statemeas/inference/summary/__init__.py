"""The records of a result, made from the estimates.

May import: `model`, the files of `inference`, and the steps before it.
"""
