"""The direct estimate for any number of qubits that each have their own detector.

`calibration` turns every reading into a spin z whose mean is that of a perfect detector. A recipe
writes an operator, or a bound on it, as a sum of means of products of these spins.

May import: `model`, the files of `direct`, and the steps before it.
"""
