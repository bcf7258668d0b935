"""The fused kernel for NVIDIA GPUs, written in Warp and launched through JAX."""
