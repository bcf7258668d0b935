"""Columns to instants and durations."""
