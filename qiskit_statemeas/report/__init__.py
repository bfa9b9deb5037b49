"""What people see of a result: the summary, the notebook table, figures and the HTML page.

It lays out findings. It computes no statistic and writes no file.

May import: model, inference.findings, inference.summary.
"""
