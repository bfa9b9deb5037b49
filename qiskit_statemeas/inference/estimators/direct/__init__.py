"""The direct estimate: a weighted mean over shots, with weights that undo the readout.

It asks for no positive state, so it has none of the fit's bias. `joint` works beside a fit, on its
table of counts. `separate` needs no state, and so takes any number of separately read qubits.

May import: `model`, the files of `inference`, and the steps before it.
"""
