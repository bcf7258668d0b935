"""Proposing new stations."""
