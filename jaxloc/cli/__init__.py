"""The command line. It parses options, calls `jaxloc.tasks`, and prints the result."""
