"""Criteria, goodness of fit, LOO and held-out scores."""
