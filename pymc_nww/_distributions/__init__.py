"""Thin PyMC and SciPy fronts on the formulas."""
