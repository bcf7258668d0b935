"""Running on many cores, devices and processes."""
