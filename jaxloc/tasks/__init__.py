"""One function for each question a user asks, from a call log to an `Answer`."""
