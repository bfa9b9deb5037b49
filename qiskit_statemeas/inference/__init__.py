"""From a dataset to findings: binning, fit, bounds, intervals and checks. Arrays only."""
