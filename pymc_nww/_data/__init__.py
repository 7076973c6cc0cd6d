"""Readings to observations: cells, calms and blocks."""
