"""The SciPy fronts."""
