"""A plan replayed on a period of the log. Every reported figure comes from here."""
