"""Training and test scenarios: periods of the log, and resampled days."""
