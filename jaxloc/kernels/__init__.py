"""Scoring many plans at once. Start with `jax/scan.py`; all three kernels give the same counts."""
