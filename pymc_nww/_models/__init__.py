"""One record per candidate: parameters, formulas, starts and default priors."""
