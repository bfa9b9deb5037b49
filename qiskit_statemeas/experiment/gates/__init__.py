"""The experiments on gates: one gate, or every edge of a device.

May import: the rest of `experiment`, what that may import, and `surveys`.
"""
