"""`jaxloc serve`: a page to plan on. Every figure on it is worked out here, and none there."""
