"""The problem and its solution as plain arrays: instances, plans and results."""
