"""The public functions that need PyMC. The rest of the API loads these on first use."""
