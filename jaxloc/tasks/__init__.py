"""One function for each command, which takes a call log and returns an `Answer`."""
