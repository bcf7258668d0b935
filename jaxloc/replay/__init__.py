"""Replaying calls under nearest-available dispatch. Only here are there bits and tiles."""
