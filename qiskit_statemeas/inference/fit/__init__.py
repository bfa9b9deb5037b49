"""The joint likelihood of states and response, and the solvers that maximise it.

May import: `model`, the files of `inference`, `problem` and `binning`.
"""
