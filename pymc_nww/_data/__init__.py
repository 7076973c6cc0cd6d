"""Files to a table, and readings to observations."""
