"""From raw readings to counts per run and bin.

May import: `model`, the files of `inference`, and `problem`.
"""
