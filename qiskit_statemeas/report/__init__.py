"""What people see of a result: the summary, figures, the HTML page, and what goes into a paper.

It lays out findings. It computes no statistic and writes no file.

May import: `model`, `inference.findings`, and the views of findings in `inference.summary` and
`inference.binning`.
"""
