"""The command line: parses options, calls `jaxloc.tasks`, prints."""
