"""Criteria, goodness of fit, LOO, held-out scores and energy."""
