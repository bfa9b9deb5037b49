"""From a manifest and its files to a Dataset and options; and results saved as JSON.

May import: model, and the options, findings and copies of inference.
"""
