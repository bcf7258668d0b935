"""Scores many plans at once. Start with `jax/scan.py`. All three kernels give the same counts."""
