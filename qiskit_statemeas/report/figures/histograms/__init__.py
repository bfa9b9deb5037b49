"""The figure of the raw readings: a tile for each run, with the bin edges and the fit.

May import: the rest of `report`, and what it may import.
"""
