"""What is to be solved: the distinct settings, what they span, and the choice of models.

May import: `model` and `options`.
"""
