"""Settings for each method. Pass one as `method=`, in place of its name."""

from jaxloc.search.vns import VNS

__all__ = ["VNS"]
