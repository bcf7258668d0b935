"""The types of a result, and reading and writing its file."""
