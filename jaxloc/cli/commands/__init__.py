"""A file for each command. It parses, calls a task, and prints."""
