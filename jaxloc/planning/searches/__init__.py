"""The searches that commands run, under one deadline."""
