"""Settings for each method. Pass one as `method=`, in place of its name."""

from jaxloc.programs.covering import BACOP2, MALP2, MCLP, MEXCLP
from jaxloc.search.decomposition import Decomposition
from jaxloc.search.exact import Exact, IntegerProgram
from jaxloc.search.vns import VNS

__all__ = ["BACOP2", "MALP2", "MCLP", "MEXCLP", "VNS", "Decomposition", "Exact", "IntegerProgram"]
