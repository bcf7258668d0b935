"""The commands, one to a file. Each parses its options, calls a task, and prints the result."""
