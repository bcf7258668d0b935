"""The last stage of a search, in which a simulation of the service's own rules decides."""
