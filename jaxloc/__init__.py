"""Where to station an ambulance fleet, from the service's own call log.

The names in `__all__` are the public interface. Everything in the subpackages may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from jaxloc.version import __version__ as __version__

if TYPE_CHECKING:
    from jaxloc import methods
    from jaxloc.inputs.log import CallLog
    from jaxloc.inputs.sample import sample_city
    from jaxloc.inputs.travel_model import TravelModel
    from jaxloc.kernels.evaluator import covered_calls, scores
    from jaxloc.kernels.jax.scorer import scorer
    from jaxloc.outputs.answer import Answer
    from jaxloc.parallel.cluster import distribute
    from jaxloc.problem.errors import InputError, JaxlocWarning
    from jaxloc.problem.instance import Instance
    from jaxloc.projects.loading import load
    from jaxloc.roads.routing import road_times
    from jaxloc.search.covering import solve_covering
    from jaxloc.search.result import Result
    from jaxloc.search.solver import solve
    from jaxloc.simulation.trace import trace
    from jaxloc.tasks.calibrate import calibrate
    from jaxloc.tasks.check import check
    from jaxloc.tasks.compare import compare
    from jaxloc.tasks.evaluate import evaluate
    from jaxloc.tasks.fleet import size_fleet
    from jaxloc.tasks.recommend import recommend
    from jaxloc.tasks.study import run_study

# Imported on first use, so that `jaxloc --help` does not wait for JAX.
_HOMES = {
    "Answer": "outputs.answer",
    "CallLog": "inputs.log",
    "InputError": "problem.errors",
    "Instance": "problem.instance",
    "JaxlocWarning": "problem.errors",
    "Result": "search.result",
    "TravelModel": "inputs.travel_model",
    "calibrate": "tasks.calibrate",
    "check": "tasks.check",
    "compare": "tasks.compare",
    "covered_calls": "kernels.evaluator",
    "distribute": "parallel.cluster",
    "evaluate": "tasks.evaluate",
    "load": "projects.loading",
    "recommend": "tasks.recommend",
    "road_times": "roads.routing",
    "run_study": "tasks.study",
    "sample_city": "inputs.sample",
    "scorer": "kernels.jax.scorer",
    "scores": "kernels.evaluator",
    "size_fleet": "tasks.fleet",
    "solve": "search.solver",
    "solve_covering": "search.covering",
    "trace": "simulation.trace",
}

__all__ = [
    "Answer",
    "CallLog",
    "InputError",
    "Instance",
    "JaxlocWarning",
    "Result",
    "TravelModel",
    "calibrate",
    "check",
    "compare",
    "covered_calls",
    "distribute",
    "evaluate",
    "load",
    "methods",
    "recommend",
    "road_times",
    "run_study",
    "sample_city",
    "scorer",
    "scores",
    "size_fleet",
    "solve",
    "solve_covering",
    "trace",
]


def __getattr__(name: str) -> Any:
    if name == "methods":
        return importlib.import_module("jaxloc.methods")
    if name not in _HOMES:
        raise AttributeError(f"module 'jaxloc' has no attribute {name!r}")
    return getattr(importlib.import_module(f"jaxloc.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
