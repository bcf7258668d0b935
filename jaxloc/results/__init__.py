"""The typed result, and its file."""
