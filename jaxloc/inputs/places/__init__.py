"""Reading positions, and matrices of travel times."""
