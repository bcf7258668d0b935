"""Learning a service's responses from its own log, and checking them on other days."""
