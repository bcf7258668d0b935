"""The days that plans are made and judged on: periods of the log, and resampled days."""
