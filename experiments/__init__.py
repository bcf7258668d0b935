"""One script for each question. Run them from the checkout: `python -m experiments.NAME`."""
