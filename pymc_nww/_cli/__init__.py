"""The pymc-nww command."""
