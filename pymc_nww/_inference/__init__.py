"""Maximum likelihood, MAP and NUTS, for any model on any observations."""
