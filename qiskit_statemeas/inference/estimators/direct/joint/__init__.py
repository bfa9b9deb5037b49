"""The direct estimate beside a joint fit, for any system and any response model.

It is the least-squares solution for states and response together, with no demand that the states
be positive. The fit only tells how noisy each count is.

May import: `model`, the files of `direct`, and the steps before it.
"""
