"""The kernel in plain JAX, for any device, and the same scan as a pure function."""
