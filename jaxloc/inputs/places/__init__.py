"""Columns to positions, and matrices of travel times."""
