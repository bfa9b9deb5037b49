"""What was measured: the system, the runs, state spaces and response models. Arrays only.

May import: nothing else of the package.
"""
