"""From a dataset to findings. `pipeline.py` lists the steps, and each folder is one of them.

May import: `model`.
"""
