"""Integer programs on HiGHS: the paper's model, its relaxation, and the covering models."""
