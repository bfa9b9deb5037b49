"""The methods that answer linear questions. `base.py` says what each must offer.

May import: `model`, the files of `inference`, `questions`, and the steps up to `fit` and `faults`.
"""
