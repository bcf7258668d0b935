"""Which plans are allowed. Each rule is written once, in a form that every method can keep."""
