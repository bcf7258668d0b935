"""What a plan achieves on a period of the log, and how sure that is."""
