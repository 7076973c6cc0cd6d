"""The likelihood adjusted for blocks and weights. `adjustment.py` gives the overview."""
