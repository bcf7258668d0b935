"""Statistics of a plan's replay on a period of the log, with their confidence intervals."""
