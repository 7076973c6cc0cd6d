"""Plots, tables and sentences."""
