"""Finding plans: neighbourhoods, VNS and `solve`."""
