import re
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "jaxloc"
PIPELINE = [
    "problem",
    "inputs",
    "replay",
    "programs",
    "search",
    "analysis",
    "outputs",
    "tasks",
    "cli",
]


def test_a_package_imports_only_from_those_above_it():
    for rank, layer in enumerate(PIPELINE):
        for module in (PACKAGE / layer).rglob("*.py"):
            imported = set(re.findall(r"from jaxloc\.(\w+)", module.read_text("utf-8")))
            assert imported <= {"files", *PIPELINE[: rank + 1]}, module
