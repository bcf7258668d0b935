"""`jaxloc serve`: an interactive planning page. The server computes every figure on it."""
