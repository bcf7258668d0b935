"""Which plans are allowed. Each constraint is written once, in a form that every method reads."""
