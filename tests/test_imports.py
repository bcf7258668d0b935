"""How the package's modules import each other. `make lint` checks the order of the packages."""

import graphlib

import grimp
import pytest


def test_no_modules_import_each_other_in_a_circle():
    """An import inside a function, or under TYPE_CHECKING, counts too."""
    graph = grimp.build_graph("jaxloc", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert "jaxloc.kernels.jax.kernel" in imports["jaxloc.kernels.selection"]
    try:
        graphlib.TopologicalSorter(imports).prepare()
    except graphlib.CycleError as error:
        pytest.fail("Each of these is imported by the next: " + ", ".join(error.args[1]))
