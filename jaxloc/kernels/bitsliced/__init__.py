"""What the Numba and Warp kernels share: plans as bit planes, and their tables."""
