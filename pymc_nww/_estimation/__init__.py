"""Maximum likelihood, MAP and their uncertainty, in NumPy alone."""
