"""NUTS in each mode of a posterior."""
