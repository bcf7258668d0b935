"""Builds a result from a plan's replay."""
