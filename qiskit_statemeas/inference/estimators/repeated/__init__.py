"""One gate fitted to runs that apply it many times in a row.

`form` writes the gate so that its powers are simple, `likelihood` joins it with the readout, `fit`
climbs from short sequences to long ones, `errors` reads the reported numbers off a fit, `estimate`
gives them their uncertainty, and `estimator` answers questions with them.

May import: `model`, the files of `inference` and of `estimators`, and the steps before it.
"""
